import { types } from 'node:util';
import { memberOf, methodsOf } from '../../../format/values/members.js';

export type Method = (...args: unknown[]) => unknown;
export type Hook = (original: Method, args: unknown[]) => unknown;
/** Leaves the object as it was. */
export type Release = () => void;

/** Gives the object a property of its own in front of the one that it has. No listing of its keys changes. */
export function cover(target: object, key: PropertyKey, descriptor: PropertyDescriptor): Release {
  const own = Object.getOwnPropertyDescriptor(target, key);
  const { configurable = true, enumerable = false } = own ?? {};
  Reflect.defineProperty(target, key, { ...descriptor, configurable, enumerable });
  return () => {
    const now = Object.getOwnPropertyDescriptor(target, key);
    // Another observer has come since, and calls through this one.
    if (now?.value !== descriptor.value || now?.get !== descriptor.get) return;
    if (own) Reflect.defineProperty(target, key, own);
    else Reflect.deleteProperty(target, key);
  };
}

/** Sees each call of a method of this one object, if it has that method. */
export function shadow(target: object, key: PropertyKey, hook: Hook): Release {
  const method: unknown = memberOf(target, key)?.value;
  if (typeof method !== 'function') return () => {};
  const isOwn = Object.hasOwn(target, key);
  function value(this: unknown, ...args: unknown[]): unknown {
    const self = this ?? target;
    if (self === target || types.isProxy(self) || !Object.hasOwn(self, key))
      return hook((...given) => Reflect.apply(method as Method, self, given), args); // It is a function.
    // got copies the properties of one promise onto another, ours among them.
    return Reflect.apply(isOwn ? method : Reflect.get(Object.getPrototypeOf(self), key), self, args);
  }
  return cover(target, key, { value, writable: true });
}

export function shadowAll(target: object, hooks: Record<PropertyKey, Hook>): Release {
  return together(Reflect.ownKeys(hooks).map((key) => shadow(target, key, hooks[key] as Hook))); // Its own key.
}

export function together(releases: Release[]): Release {
  return () => {
    for (const release of releases.toReversed()) release();
  };
}

/** The object itself, unless it is frozen: then a copy that can be observed, and whose methods act on the original. */
export function observable<T extends object>(value: T): T {
  if (Object.isExtensible(value)) return value;
  const copy = Object.create(Object.getPrototypeOf(value));
  const inherited = [...methodsOf(value), 'then', 'catch', 'finally', Symbol.asyncIterator];
  for (const key of new Set([...Reflect.ownKeys(value), ...inherited])) {
    const member = memberOf(value, key);
    const bound = typeof member?.value === 'function' && { value: member.value.bind(value) };
    if (member) Object.defineProperty(copy, key, { ...member, ...bound, configurable: true });
  }
  return copy;
}
