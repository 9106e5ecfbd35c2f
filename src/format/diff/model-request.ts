import { isObject, type Json, own } from '../../platform/json.js';
import { providerOf } from '../providers/index.js';
import { digest } from '../trajectory/digest.js';
import type { Action } from '../trajectory/run.js';
import { requestOf } from '../wire/body.js';
import type { ChangeKind } from './change.js';
import { type Path, valueAt } from './fields.js';
import { compare, type Finding, type Subject } from './finding.js';
import { commonPlaces, commonPlacesAmongShared } from './sequence.js';

const MAX_EDITS = 64;
const TOOL_NAMES: Path[] = [['name'], ['function', 'name'], ['toolSpec', 'name'], ['type']];
const ORDER: ChangeKind[] = ['model', 'system_prompt', 'tool_schema', 'parameter', 'header', 'message'];

/** What differs between two requests to a model, in the user's terms. */
export function modelRequestFindings(subject: Subject, before: Action, after: Action): Finding[] {
  const [old, now] = [requestOf(before), requestOf(after)];
  const fields = providerOf(before.api ?? '')?.fields;
  const inBody = [...new Set([...Object.keys(old), ...Object.keys(now)])].flatMap((key) => {
    const [a, b] = [own(old, key), own(now, key)];
    if (key === 'model') return before.model === after.model ? compare(subject, 'model', [key], a, b) : [];
    if (fields?.system.includes(key)) return compare(subject, 'system_prompt', [key], a, b);
    if (fields?.tools.includes(key)) return toolFindings(subject, [key], a, b);
    if (fields?.messages.includes(key)) return messageFindings(subject, key, a, b);
    return compare(subject, 'parameter', [key], a, b, /config/i.test(key) ? 1 : 0);
  });
  return [
    ...compare(subject, 'model', ['model'], before.model, after.model),
    ...inBody,
    ...compare(subject, 'parameter', ['query'], before.query ?? {}, after.query ?? {}, 1),
    ...compare(subject, 'header', ['headers'], before.headers ?? {}, after.headers ?? {}, 1),
  ].sort((a, b) => ORDER.indexOf(a.change.kind) - ORDER.indexOf(b.change.kind));
}

function toolFindings(subject: Subject, path: Path, before: Json | undefined, after: Json | undefined): Finding[] {
  if (digest(before) === digest(after)) return [];
  // Bedrock and Gemini keep their lists one level down.
  if (isObject(before) && isObject(after)) {
    const keys = [...new Set([...Object.keys(before), ...Object.keys(after)])];
    return keys.flatMap((key) => toolFindings(subject, [...path, key], own(before, key), own(after, key)));
  }
  if (!Array.isArray(before) || !Array.isArray(after)) return compare(subject, 'tool_schema', path, before, after);
  const nameOf = (tool: Json | undefined): Json | undefined => TOOL_NAMES.map((at) => valueAt(tool, at)).find(Boolean);
  if (digest(before.map(digest).sort()) === digest(after.map(digest).sort())) {
    const [old, now] = [before, after].map((tools) => tools.map((tool) => nameOf(tool) ?? tool));
    return compare(subject, 'tool_schema', path, old, now);
  }
  return pairItems(
    before,
    after,
    () => true,
    (tool) => digest(nameOf(tool)),
  ).flatMap(({ index, a, b }) => {
    const name = nameOf(a ?? b);
    if (name === undefined && a && b) return toolFindings(subject, [...path, index], a, b);
    const findings = compare(subject, 'tool_schema', [...path, index], a, b);
    for (const { change } of findings) change.detail = typeof name === 'string' ? name : undefined;
    return findings;
  });
}

function messageFindings(subject: Subject, key: string, before: Json | undefined, after: Json | undefined): Finding[] {
  if (!Array.isArray(before) || !Array.isArray(after)) return compare(subject, 'message', [key], before, after);
  const roleOf = (message: Json | undefined): Json | undefined =>
    isObject(message) ? (message.role ?? message.type) : undefined;
  return pairItems(before, after, (a, b) => roleOf(a) === roleOf(b)).flatMap(({ index, a, b }) => {
    const role = roleOf(a ?? b);
    return compare(
      subject,
      role === 'system' || role === 'developer' ? 'system_prompt' : 'message',
      [key, index],
      a,
      b,
    );
  });
}

type Item = { index: number; a?: Json; b?: Json };

/**
 * The items that differ between two lists. One that was replaced by one of its kind makes a pair with it. Items are
 * known by their content, or else by `nameOf`, and then two of one name may differ.
 */
function pairItems(
  before: Json[],
  after: Json[],
  alike: (a: Json, b: Json) => boolean,
  nameOf?: (item: Json) => string,
): Item[] {
  const [olds, news] = [before.map(nameOf ?? digest), after.map(nameOf ?? digest)];
  const near = Math.abs(olds.length - news.length) > MAX_EDITS ? [] : commonPlaces(olds, news, MAX_EDITS);
  const common = near.length > 0 ? near : commonPlacesAmongShared(olds, news, MAX_EDITS);
  const items: Item[] = [];
  let [from, to] = [0, 0];
  for (const [oldPlace, newPlace] of [...common, [before.length, after.length] as const]) {
    const removed: Item[] = [];
    for (; from < oldPlace; from++) removed.push({ index: from, a: before[from] });
    for (const item of removed) items.push(item);
    for (; to < newPlace; to++) {
      const b = after[to] ?? null;
      const replaced = removed.findIndex(({ a = null }) => alike(a, b));
      if (replaced >= 0) Object.assign(removed.splice(0, replaced + 1).at(-1) ?? {}, { b });
      else items.push({ index: to, b });
    }
    const [a, b] = [before[from++], after[to++]];
    if (nameOf && digest(a) !== digest(b)) items.push({ index: oldPlace, a, b });
  }
  return items;
}
