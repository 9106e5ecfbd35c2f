import { EventEmitter } from 'node:events';
import { Duplex, Readable, Stream } from 'node:stream';
import { types } from 'node:util';
import { lineageOf } from './classes.js';

const MAX_DATA = 10_000;
/** What these give, a replay's own object has too. */
const BUILT_IN = new Set<unknown>(
  [Object, Array, Map, Set, Date, Error, DOMException, Promise, Stream, Readable, Duplex, ReadableStream].map(
    ({ prototype }) => prototype,
  ),
);

/** The prototypes that the value's own classes give it, nearest first. */
export function prototypesOf(value: object): object[] {
  const prototypes: object[] = [];
  for (let type = Object.getPrototypeOf(value); type && !BUILT_IN.has(type); type = Object.getPrototypeOf(type))
    prototypes.push(type);
  return prototypes;
}

/** The descriptor that a read of this key would use. */
export function memberOf(value: object, key: PropertyKey): PropertyDescriptor | undefined {
  for (let holder: object | null = value; holder; holder = Object.getPrototypeOf(holder)) {
    const descriptor = Object.getOwnPropertyDescriptor(holder, key);
    if (descriptor) return descriptor;
  }
  return undefined;
}

/** Whether it has all these methods. No getter runs. */
export function hasMethods(value: object, ...keys: PropertyKey[]): boolean {
  return keys.every((key) => key in value && typeof memberOf(value, key)?.value === 'function');
}

/** The names of the public methods of a value and of its classes. */
export function methodsOf(value: object): string[] {
  const isPublic = (key: string): boolean =>
    !key.startsWith('_') && !(key in Object.prototype) && !(key === 'emit' && value instanceof EventEmitter);
  const keys = [value, ...prototypesOf(value)].flatMap((holder) => Object.getOwnPropertyNames(holder));
  return [...new Set(keys)].filter((key) => isPublic(key) && hasMethods(value, key));
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  if ((typeof value !== 'object' && typeof value !== 'function') || value === null) return false;
  try {
    return typeof Reflect.get(value, 'then') === 'function';
  } catch {
    // A strict proxy throws for any key that it does not know.
    return false;
  }
}

/** A page of a list, as the OpenAI and Anthropic SDKs and others from the same generator give it. */
export function isPage(value: object): value is { hasNextPage(): boolean; getPaginatedItems(): unknown } {
  return hasMethods(value, 'getNextPage', 'hasNextPage', 'getPaginatedItems');
}

export function tagOf(value: object): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

/** Holds no function, getter or instance of a class, and so leads to no socket, client or cache. */
export function isData(root: unknown): boolean {
  const found = new Set([root]);
  for (const value of found) {
    if (typeof value === 'function' || typeof value === 'symbol' || found.size > MAX_DATA) return false;
    if (typeof value !== 'object' || value === null) continue;
    if (types.isDate(value) || ArrayBuffer.isView(value) || value instanceof URL) continue;
    if (types.isMap(value) || types.isSet(value)) for (const entry of value) found.add(entry);
    else if (!Array.isArray(value) && (lineageOf(value).length > 0 || Symbol.asyncIterator in value)) return false;
    for (const { get, value: field } of Object.values(Object.getOwnPropertyDescriptors(value))) found.add(get ?? field);
  }
  return true;
}

/** Sets a member that no listing of the object's keys shows. */
export function hide(target: object, key: PropertyKey, value: unknown): void {
  Object.defineProperty(target, key, { value, writable: true, configurable: true });
}
