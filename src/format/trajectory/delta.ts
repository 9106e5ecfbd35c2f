import { identical, isObject, type Json, mapChildren, own } from '../../platform/json.js';
import { COST } from '../../platform/limits.js';
import { digest } from './digest.js';

const MARK = '$base';
/** Below this many characters a repeat is easier to read than a reference, and hardly longer. */
const WORTH_SHARING = 48;

/** Describes a value by what it adds to the value in the same place of an earlier step. */
export function toDelta(value: Json, base: Json | undefined): Json {
  if (base !== undefined && isLarge(value) && identical(value, base)) return { [MARK]: 'same' };
  if (typeof value === 'string') return typeof base === 'string' ? textDelta(value, base) : value;
  if (Array.isArray(value)) return listDelta(value, Array.isArray(base) ? base : []);
  if (!isObject(value)) return value;
  if (Object.hasOwn(value, MARK)) return { [MARK]: 'literal', value };
  return mapChildren(value, (child, key) => toDelta(child, childOf(base, key)));
}

/** Is told how much heap something is about to take, and may throw. */
export type Hold = (bytes: number) => void;

/** Restores a value. What it shares with the base is the same objects, so memory stays linear too. */
export function fromDelta(delta: Json, base: Json | undefined, hold?: Hold): Json {
  if (Array.isArray(delta)) return listFrom(delta, Array.isArray(base) ? base : [], hold);
  if (!isObject(delta)) return delta;
  const mark = own(delta, MARK);
  if (mark === undefined) return mapChildren(delta, (child, key) => fromDelta(child, childOf(base, key), hold));
  if (mark === 'same' && base !== undefined) return base;
  if (mark === 'literal' && delta.value !== undefined) return delta.value;
  const { head, text, tail } = delta;
  if (mark === 'text' && typeof base === 'string' && typeof text === 'string' && isCount(head) && isCount(tail)) {
    if (head + tail <= base.length) {
      hold?.((head + tail) * COST.character);
      return base.slice(0, head) + text + base.slice(base.length - tail);
    }
  }
  throw new RangeError('it refers to content that its base step does not have');
}

/** How many characters two texts share at their start and, apart from those, at their end. */
export function sharedEnds(a: string, b: string): [head: number, tail: number] {
  const most = Math.min(a.length, b.length);
  let head = 0;
  while (head < most && a.charCodeAt(head) === b.charCodeAt(head)) head++;
  let tail = 0;
  while (tail < most - head && a.charCodeAt(a.length - 1 - tail) === b.charCodeAt(b.length - 1 - tail)) tail++;
  // Never between the halves of a surrogate pair.
  if (head > 0 && (a.charCodeAt(head - 1) & 0xfc00) === 0xd800) head--;
  if (tail > 0 && (a.charCodeAt(a.length - tail) & 0xfc00) === 0xdc00) tail--;
  return [head, tail];
}

function textDelta(value: string, base: string): Json {
  if (value.length < 8 * WORTH_SHARING) return value;
  const [head, tail] = sharedEnds(value, base);
  if (head + tail < 4 * WORTH_SHARING) return value;
  return { [MARK]: 'text', head, text: value.slice(head, value.length - tail), tail };
}

function listDelta(items: Json[], base: Json[]): Json[] {
  const delta: Json[] = [];
  let next = 0;
  let place = 0;
  let places: Map<string, number> | undefined;
  const find = (item: Json): number => {
    if (identical(item, base[next])) return next;
    if (next >= base.length || !isLarge(item)) return -1;
    places ??= new Map(base.map((other, index) => [digest(other), index] as const).reverse());
    const found = places.get(digest(item)) ?? -1;
    return found >= next && identical(item, base[found]) ? found : -1;
  };
  for (let index = 0; index < items.length; ) {
    const item = items[index] ?? null;
    const from = find(item);
    let count = 0;
    while (from >= 0 && from + count < base.length && identical(items[index + count], base[from + count])) count++;
    if (count > 3 || items.slice(index, index + count).some(isLarge)) {
      delta.push({ [MARK]: 'items', from, count });
      next = place = from + count;
      index += count;
    } else {
      const described = toDelta(item, base[place]);
      delta.push(described);
      place++;
      if (hasMark(described)) next = Math.min(place, base.length);
      index++;
    }
  }
  return delta;
}

/** A list uses each item of its base at most once, in order, so a small file cannot expand without bound. */
function listFrom(delta: Json[], base: Json[], hold?: Hold): Json[] {
  const items: Json[] = [];
  let next = 0;
  let place = 0;
  for (const entry of delta) {
    if (isObject(entry) && own(entry, MARK) === 'items') {
      const { from, count } = entry;
      if (!isCount(from) || !isCount(count) || from < next || from + count > base.length) {
        throw new RangeError('it refers to items that its base step does not have');
      }
      hold?.((count * COST.value) / 2);
      for (let index = from; index < from + count; index++) items.push(base[index] ?? null);
      next = place = from + count;
    } else {
      const item = fromDelta(entry, base[place++], hold);
      items.push(item);
      if (hasMark(entry)) next = Math.min(place, base.length);
    }
  }
  return items;
}

function hasMark(value: Json): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return Object.hasOwn(value, MARK) || Object.values(value).some(hasMark);
}

function childOf(base: Json | undefined, key: string | number): Json | undefined {
  return isObject(base) ? own(base, String(key)) : undefined;
}

function isCount(value: Json | undefined): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value >= 0;
}

function isLarge(value: Json): boolean {
  return lengthUpTo(value, WORTH_SHARING) >= WORTH_SHARING;
}

/** About the length of the value's JSON, counted no further than `most`. */
function lengthUpTo(value: Json, most: number): number {
  if (typeof value !== 'object' || value === null) return String(value).length;
  let length = 2;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length && length < most; at++)
      length += 3 + lengthUpTo(value[at] ?? null, most - length);
    return length;
  }
  for (const key of Object.keys(value)) {
    if (length >= most) break;
    length += key.length + 6 + lengthUpTo(value[key] ?? null, most - length);
  }
  return length;
}
