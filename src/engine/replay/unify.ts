import { stretches } from '../../format/diff/sequence.js';
import { sharedEnds } from '../../format/trajectory/delta.js';
import { digest } from '../../format/trajectory/digest.js';
import { isObject, type Json, type JsonObject, own, put } from '../../platform/json.js';
import { escapeRegExp } from '../../platform/patterns.js';

const MAX_EDITS = 200;
const MARGIN = 300;
const WORD = /[\w-]+|\s+|./gs;
const BASE64_WORD = /[\w+/-]+=*|\s+|./gs;

/** Says whether the actual word may stand for the recorded one. */
type Accept = (actual: string, recorded: string) => boolean;

/** Lays a value over a recorded one, and swaps in each recorded word that is accepted. `whole` are never split. */
export function unify(actual: Json, recorded: Json | undefined, whole: string[], accept: Accept): Json {
  const longestFirst = whole.toSorted((a, b) => b.length - a.length).map(escapeRegExp);
  const placeholder = new RegExp(`(${longestFirst.join('|') || '(?!)'})`);
  const split = (text: string, word: RegExp): string[] =>
    text.split(placeholder).flatMap((part, index) => (index % 2 ? [part] : (part.match(word) ?? [])));

  const text = (ours: string, theirs: string): string => {
    const [head, tail] = sharedEnds(ours, theirs);
    // Far enough out, and at a line or space, to have whole words on both sides.
    const start =
      head > MARGIN ? Math.max(ours.lastIndexOf(' ', head - MARGIN), ours.lastIndexOf('\n', head - MARGIN), 0) : 0;
    const kept = Math.max(tail - MARGIN, 0);
    const sides = [ours, theirs].map((side) => side.slice(start, side.length - kept));
    const [plain, wide] = [WORD, BASE64_WORD].map((word) => sides.map((side) => split(side, word)));
    const [a = [], b = []] = [plain, wide].find((pair) => isSameShape(pair?.[0] ?? [], pair?.[1] ?? [])) ?? plain ?? [];
    return ours.slice(0, start) + words(a, b, accept) + ours.slice(ours.length - kept);
  };

  const list = (ours: Json[], theirs: Json[]): Json[] => {
    // The pieces of a stream may each hold a part of one placeholder.
    const cutsPlaceholder = isCutAlike(ours, theirs) && placeholder.test(theirs.join(''));
    if (cutsPlaceholder && text(ours.join(''), theirs.join('')) === theirs.join('')) return theirs;
    return ours.map((item, index) => walk(item, theirs[index]));
  };

  const walk = (ours: Json, theirs: Json | undefined): Json => {
    if (ours === theirs || theirs === undefined) return ours;
    if (typeof ours === 'string') return typeof theirs === 'string' ? text(ours, theirs) : ours;
    if (typeof ours === 'number')
      return typeof theirs === 'number' && accept(String(ours), String(theirs)) ? theirs : ours;
    if (typeof theirs === 'string' && isObject(ours) && ours.$type === 'undefined')
      return accept('', theirs) ? theirs : ours;
    if (typeof theirs !== 'object' || digest(ours) === digest(theirs)) return ours;
    if (Array.isArray(ours)) return Array.isArray(theirs) ? list(ours, theirs) : ours;
    if (!isObject(ours) || !isObject(theirs)) return ours;
    const spare = Object.keys(theirs).filter((key) => !Object.hasOwn(ours, key));
    const result: JsonObject = {};
    for (const [key, child] of Object.entries(ours)) {
      const name = Object.hasOwn(theirs, key) ? key : text(key, spare.shift() ?? key);
      put(result, name, walk(child, own(theirs, name)));
    }
    return result;
  };
  return walk(actual, recorded);
}

function isCutAlike(ours: Json[], theirs: Json[]): boolean {
  const isAlike = (piece: Json, other: Json | undefined): boolean =>
    typeof piece === 'string' && typeof other === 'string' && piece.length === other.length;
  return ours.length === theirs.length && ours.every((piece, index) => isAlike(piece, theirs[index]));
}

function isSameShape(ours: string[], theirs: string[]): boolean {
  return (
    ours.length === theirs.length &&
    ours.every((word, index) => word === theirs[index] || (word.length > 5 && word.length === theirs[index]?.length))
  );
}

function words(ours: string[], theirs: string[], accept: Accept): string {
  const pairwise = (a: string[], b: string[]): string =>
    a.map((word, index) => (word !== b[index] && accept(word, b[index] ?? '') ? b[index] : word)).join('');
  if (isSameShape(ours, theirs)) return pairwise(ours, theirs);

  const parts = stretches(theirs, ours, MAX_EDITS);
  return parts
    .map(({ value, added, removed }, index) => {
      const before = parts[index - 1];
      if (removed)
        return !parts[index + 1]?.added && value.length === 1 && accept('', value.join('')) ? value.join('') : '';
      if (!added || !before?.removed) return value.join('');
      if (before.value.length === value.length) return pairwise(value, before.value);
      return before.value.length === 1 && accept(value.join(''), before.value.join(''))
        ? before.value.join('')
        : value.join('');
    })
    .join('');
}
