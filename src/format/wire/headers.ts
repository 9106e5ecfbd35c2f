import { put } from '../../platform/json.js';
import type { HeaderMap } from '../trajectory/run.js';

export type HeaderList = [name: string, value: string][];

/** Groups by name. A name that occurs more than once gets a list. */
export function toMap(list: Iterable<[string, string]>): HeaderMap {
  const map: HeaderMap = {};
  for (const [name, value] of list) put(map, name, Object.hasOwn(map, name) ? [map[name], value].flat() : value);
  return map;
}

/** From any of the forms that Node and undici accept: an object, a flat list of names and values, or pairs. */
export function toList(headers: unknown): HeaderList {
  if (typeof headers !== 'object' || headers === null) return [];
  const text = (value: unknown): string => (Buffer.isBuffer(value) ? value.toString('latin1') : String(value));
  const list: HeaderList = [];
  for (const [name, values] of entriesOf(headers)) {
    for (const value of Array.isArray(values) ? values : [values])
      if (value != null) list.push([text(name), text(value)]);
  }
  return list;
}

function entriesOf(headers: object): unknown[][] {
  if (Array.isArray(headers) && !Array.isArray(headers[0])) {
    return headers.flatMap((name, index) => (index % 2 ? [] : [[name, headers[index + 1]]]));
  }
  return Symbol.iterator in headers ? Array.from(headers as Iterable<unknown[]>) : Object.entries(headers);
}

export function lowerCased(list: HeaderList): HeaderList {
  return list.map(([name, value]) => [name.toLowerCase(), value]);
}

export function headerOf(list: HeaderList, name: string): string | undefined {
  return list.find(([other]) => other.length === name.length && other.toLowerCase() === name)?.[1];
}

export function without(list: HeaderList, ...names: string[]): HeaderList {
  return list.filter(([name]) => !names.includes(name.toLowerCase()));
}
