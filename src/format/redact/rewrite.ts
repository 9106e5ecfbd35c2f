import { isObject, type Json, type JsonObject, mapChildren, put, sharedStart } from '../../platform/json.js';
import { ENTRIES, PAIR } from './keys.js';

export type Edit = { start: number; end: number; text: string };

/** Redaction and renaming are both this: a choice of what to replace in a text found at a path of keys. */
export type Rewriter = {
  /** Sorted, and without overlaps. */
  edits(text: string, path: readonly string[]): Edit[];
  /** Only for values that it has met before, where a guess at how text joins up must not find new ones. */
  knownEdits?(text: string): Edit[];
  readonly knowsAny?: boolean;
  number?(value: number, path: readonly string[]): number;
  /** Results by object. Requests share their history, so each message is looked at once. */
  done?: WeakMap<object, Json>;
};

/** Fields whose text a stream sends in pieces. */
const PIECES = new Set(
  `arguments chunk completion content delta generation input inputTextDelta outputText partial_json reasoning
  reasoning_content refusal response text textDelta thinking token transcript`.split(/\s+/),
);
/** Fields that tell apart the texts which one stream interleaves. */
const CHANNELS = [
  'type',
  'index',
  'item_id',
  'output_index',
  'content_index',
  'summary_index',
  'contentBlockIndex',
  'thought',
];

export function applyEdits(text: string, edits: Edit[]): string {
  if (edits.length === 0) return text;
  let result = '';
  let at = 0;
  for (const edit of edits) {
    result += text.slice(at, edit.start) + edit.text;
    at = edit.end;
  }
  return result + text.slice(at);
}

export function rewriteText(text: string, rewriter: Rewriter, path: readonly string[] = []): string {
  return applyEdits(text, rewriter.edits(text, path));
}

/** The value with its text rewritten, keys included. Parts that do not change stay the same objects. */
export function rewriteValue(value: Json, rewriter: Rewriter, path: readonly string[] = []): Json {
  if (typeof value === 'string') return rewriteText(value, rewriter, path);
  if (typeof value === 'number') return rewriter.number?.(value, path) ?? value;
  if (typeof value !== 'object' || value === null) return value;
  let result = rewriter.done?.get(value);
  if (result === undefined) {
    result = Array.isArray(value) ? rewriteList(value, rewriter, path) : rewriteFields(value, rewriter, path);
    rewriter.done?.set(value, result);
  }
  return result;
}

function rewriteList(list: Json[], rewriter: Rewriter, path: readonly string[]): Json {
  return mapChildren(
    list,
    (item, index) =>
      (isObject(item) && rewriter.done?.get(item)) || rewriteValue(item, rewriter, pathTo(list, index, path)),
  );
}

function rewriteFields(object: JsonObject, rewriter: Rewriter, path: readonly string[]): Json {
  const rewritten = mapChildren(object, (child, key) =>
    isStructure(object, key) ? child : rewriteValue(child, rewriter, pathTo(object, key, path)),
  );
  return withKeys(rewritten, rewriter);
}

/** The parts of an encoded value that say what it is, and bytes that are not text. */
function isStructure(parent: Json, key: string | number): boolean {
  return (key === '$type' || key === 'class' || key === 'base64') && isObject(parent) && '$type' in parent;
}

function pathTo(parent: Json, key: string | number, path: readonly string[]): readonly string[] {
  if (isObject(parent)) {
    const { $type: type } = parent;
    if (type === 'Headers') return [...path, 'headers'];
    if (type === 'Map') return [...path, ENTRIES];
    if (type !== undefined && key !== 'message') return path;
    const field = String(key);
    const isValue = field.length === 5 && field.toLowerCase() === 'value';
    const name = isValue ? (parent.name ?? parent.key ?? parent.Name ?? parent.Key) : undefined;
    return typeof name === 'string' ? [...path, field, name] : [...path, field];
  }
  const before = Array.isArray(parent) ? parent[Number(key) - 1] : undefined;
  if (typeof before !== 'string') return path;
  if (before.startsWith('--')) return [...path, before.slice(2)];
  return Array.isArray(parent) && parent.length === 2 ? [...path, PAIR, before] : path;
}

function withKeys(value: Json, rewriter: Rewriter): Json {
  if (!isObject(value)) return value;
  const keys = Object.keys(value);
  const renamed = keys.map((key) => rewriteText(key, rewriter));
  if (sharedStart(renamed, keys) === keys.length) return value;
  const result: JsonObject = {};
  for (const [index, child] of Object.values(value).entries()) put(result, renamed[index] ?? '', child);
  return result;
}

/** Rewrites the events of a stream. Text that arrives in pieces is joined first, and dealt out to them again. */
export function rewriteEvents(events: Json[], rewriter: Rewriter): Json[] {
  const whole = (leaf: Json, path: readonly string[]): Json =>
    typeof leaf === 'object' ? withKeys(leaf, rewriter) : rewriteValue(leaf, rewriter, path);
  const isUsual = (key: string | undefined): boolean => key === undefined || PIECES.has(key);
  const rewritten = joining(events, isUsual, (text, path) => rewriter.edits(text, path), whole);
  // An agent that passes a model's deltas on may call them anything.
  return rewriter.knowsAny
    ? joining(
        rewritten,
        (key) => !isUsual(key),
        (text) => rewriter.knownEdits?.(text) ?? [],
        (leaf) => leaf,
      )
    : rewritten;
}

function joining(
  events: Json[],
  isPiece: Walk['isPiece'],
  editsOf: Rewriter['edits'],
  onWhole: Walk['onWhole'],
): Json[] {
  const channels = new Map<string, { pieces: string[]; path: readonly string[] }>();
  const collect = (piece: string, channel: string, path: readonly string[]): string => {
    if (!channels.get(channel)?.pieces.push(piece)) channels.set(channel, { pieces: [piece], path });
    return piece;
  };
  const apartFromPieces = events.map((event) => walk(event, '', [], { isPiece, onPiece: collect, onWhole }));

  const dealt = new Map<string, Iterator<string, undefined>>();
  for (const [channel, { pieces, path }] of channels) {
    const edits = editsOf(pieces.join(''), path);
    if (edits.length > 0) dealt.set(channel, spread(pieces, edits).values());
  }
  if (dealt.size === 0) return apartFromPieces;
  const deal = (piece: string, channel: string): string => dealt.get(channel)?.next().value ?? piece;
  return events.map((event) => walk(event, '', [], { isPiece, onPiece: deal, onWhole }));
}

type Walk = {
  isPiece(key: string | undefined): boolean;
  onPiece(piece: string, channel: string, path: readonly string[]): string;
  onWhole(value: Json, path: readonly string[]): Json;
};

function walk(value: Json, channel: string, path: readonly string[], visit: Walk): Json {
  const { isPiece, onPiece, onWhole } = visit;
  if (typeof value === 'string' && isPiece(path.at(-1))) return onPiece(value, channel, path);
  if (typeof value !== 'object' || value === null) return onWhole(value, path);
  const here = isObject(value) ? channel + channelOf(value) : channel;
  const walked = mapChildren(value, (child, place) => {
    if (isStructure(value, place)) return child;
    const numbered = typeof place === 'number' && isObject(child) && 'index' in child;
    return walk(child, `${here}/${numbered ? '' : place}`, pathTo(value, place, path), visit);
  });
  return onWhole(walked, path);
}

function channelOf(object: JsonObject): string {
  let marks = '';
  for (const name of CHANNELS) {
    const value = object[name];
    if (value && typeof value !== 'object') marks += `,${name}=${value}`;
  }
  return marks;
}

/** Applies edits of the joined text to its pieces. No piece becomes empty, since agents skip empty ones. */
function spread(pieces: string[], edits: Edit[]): string[] {
  const text = applyEdits(pieces.join(''), edits);
  let [end, shift, next, done] = [0, 0, 0, 0];
  return pieces.map((piece) => {
    end += piece.length;
    for (let edit = edits[next]; edit && edit.end <= end; edit = edits[++next]) {
      shift += edit.text.length - (edit.end - edit.start);
    }
    const open = edits[next];
    let to = end + shift;
    if (open && open.start < end) {
      const share = (open.text.length * (end - open.start)) / (open.end - open.start);
      to = open.start + shift + Math.min(Math.ceil(share), open.text.length - 1);
    }
    const from = done;
    done = Math.max(done, to);
    return text.slice(from, done);
  });
}
