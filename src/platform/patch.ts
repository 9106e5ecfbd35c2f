import { shared } from './shared.js';

export type Method = (this: never, ...args: never[]) => unknown;

const ours = shared('patches', () => new WeakSet<object>());

/**
 * Puts a proxy in place of a function, unless ours is there already. A proxy keeps the function's name and
 * properties, and leaves a spy or a fake timer recognisable to the library that made it.
 */
export function patch<Fn extends object>(owner: object, key: PropertyKey, handler: ProxyHandler<Fn>): boolean {
  const original: Fn | undefined = Reflect.get(owner, key);
  if (typeof original !== 'function' || (ours.has(original) && Object.hasOwn(owner, key))) return false;
  const value = new Proxy(original, handler);
  ours.add(value);
  const enumerable = Object.getOwnPropertyDescriptor(owner, key)?.enumerable ?? false;
  return Reflect.defineProperty(owner, key, { value, enumerable, writable: true, configurable: true });
}
