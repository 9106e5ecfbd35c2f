import type * as JsonDiffPatch from 'jsondiffpatch';
import { isObject, type Json, mapChildren, own } from '../../platform/json.js';
import { lazy } from '../../platform/lazy.js';
import { escapeRegExp } from '../../platform/patterns.js';
import { digest, propertyOrder, uncomparedKey } from '../trajectory/digest.js';

export type Path = (string | number)[];
export type Field = { path: Path; before: Json | undefined; after: Json | undefined };

/** Keys that jsondiffpatch skips, gives a meaning of its own, or would find on the prototype of an object without them. */
const RESERVED = new RegExp(`^~*(_t|prototype|${Object.getOwnPropertyNames(Object.prototype).join('|')})$`);

/** The encoded values in which a change is named by its field. */
const WITH_PARTS = /^(Map|Set|Array|Error|instance|Object|hidden|Blob|File|FormData|Request|Response|Headers)$/;

const jsonDiffPatch = lazy<typeof JsonDiffPatch>('jsondiffpatch');
let differ: JsonDiffPatch.DiffPatcher | undefined;

/** The fields in which two values differ. */
export function differingFields(before: Json | undefined, after: Json | undefined, path: Path): Field[] {
  if (digest(before) === digest(after)) return [];
  differ ??= jsonDiffPatch().create({ arrays: { detectMove: false }, matchByPosition: true });
  const delta: unknown = differ.diff(prepared(before), prepared(after));
  const fieldAt = (inner: Path): Field => ({
    path: [...path, ...inner],
    before: valueAt(before, inner),
    after: valueAt(after, inner),
  });
  const fields = delta === undefined ? reorderedProperties(before, after, path) : pathsIn(delta, []).map(fieldAt);
  // The digests decide that there is a difference. Should the library not see it, the whole value is the field.
  return fields.length > 0 ? fields : [fieldAt([])];
}

function reorderedProperties(before: Json | undefined, after: Json | undefined, path: Path): Field[] {
  if (typeof before !== 'object' || before === null || digest(before) === digest(after)) return [];
  const [old, now] = [before, after].map((schema) => (isObject(schema) ? propertyOrder(schema) : undefined));
  if (digest(old) !== digest(now)) return [{ path: [...path, 'properties'], before: old, after: now }];
  const keys = Array.isArray(before) ? [...before.keys()] : Object.keys(before);
  return keys.flatMap((key) => reorderedProperties(valueAt(before, [key]), valueAt(after, [key]), [...path, key]));
}

/** Escapes reserved keys, and turns what is compared as a whole, such as a date, into one text. */
function prepared(value: Json | undefined): Json | undefined {
  if (!isObject(value)) return value === undefined ? value : mapChildren(value, (child) => prepared(child) ?? null);
  if (typeof value.$type === 'string' && !WITH_PARTS.test(value.$type)) return `\0${digest(value)}`;
  return Object.fromEntries(
    Object.entries(value)
      .filter(([key, child]) => child !== undefined && key !== uncomparedKey(value))
      .map(([key, child]) => [RESERVED.test(key) ? `~${key}` : key, prepared(child) ?? null]),
  );
}

function pathsIn(delta: unknown, path: Path): Path[] {
  if (!isObject(delta)) return delta === undefined ? [] : [path];
  if (delta._t !== 'a') {
    return Object.entries(delta).flatMap(([key, child]) =>
      pathsIn(child, [...path, RESERVED.test(key) ? key.slice(1) : key]),
    );
  }
  const { _t, ...items } = delta;
  const removed = Object.keys(items).filter((key) => key.startsWith('_'));
  const added = Object.keys(items).filter(
    (key) => !key.startsWith('_') && Array.isArray(items[key]) && items[key].length === 1,
  );
  // Where items shift, an index means something else on each side, so the list as a whole is the field.
  if (removed.length !== added.length || added.some((key) => !removed.includes(`_${key}`))) return [path];
  return Object.entries(items).flatMap(([key, child]) =>
    key.startsWith('_') ? [] : pathsIn(child, [...path, Number(key)]),
  );
}

export function valueAt(value: Json | undefined, path: Path): Json | undefined {
  return path.reduce<Json | undefined>((parent, key) => {
    if (Array.isArray(parent)) return parent[Number(key)];
    return isObject(parent) ? own(parent, String(key)) : undefined;
  }, value);
}

export function commonPath(paths: Path[]): Path {
  const [first = []] = paths;
  const end = first.findIndex((key, index) => paths.some((path) => path[index] !== key));
  return end < 0 ? first : first.slice(0, end);
}

export function formatPath(path: Path): string {
  return path.map((key, index) => (typeof key === 'number' ? `[${key}]` : index === 0 ? key : `.${key}`)).join('');
}

/** A test for `[step name:]path` patterns. `*` stands for one key or index, `**` for any number of them. */
export function ignoring(patterns: string[] = []): (name: string | undefined, path: Path) => boolean {
  const expand = (pattern: string): string =>
    escapeRegExp(pattern)
      .replaceAll('\\*\\*\\.', '(?:.+\\.)?')
      .replaceAll('\\*\\*', '.+')
      .replaceAll('\\*', '[^.[\\]]*');
  const rules = patterns.map((pattern) => {
    const split = pattern.lastIndexOf(':');
    const name =
      split < 0 ? undefined : new RegExp(`^${pattern.slice(0, split).split('*').map(escapeRegExp).join('.*')}$`);
    return { name, path: new RegExp(`^${expand(pattern.slice(split + 1))}(?:$|[.[])`) };
  });
  return (name, path) =>
    rules.some((rule) => (rule.name?.test(name ?? '') ?? true) && rule.path.test(formatPath(path)));
}
