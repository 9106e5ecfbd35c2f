import { promisify } from 'node:util';
import { perform } from './perform.js';

export type AnyFunction = (...args: never[]) => unknown;

type Variant = (...args: unknown[]) => unknown;

/**
 * A function that is called in place of `fn`, and has its name, length, prototype and properties.
 * `wrap` is for the other ways to run `fn`, which are `new` and `util.promisify`. By default each is an effect.
 */
export function imitate<Fn extends AnyFunction>(
  fn: Fn,
  run: (self: unknown, args: unknown[]) => unknown,
  wrap: (variant: Variant) => Variant = (variant) => asEffect(fn.name, variant),
): Fn {
  function wrapper(this: unknown, ...args: unknown[]): unknown {
    if (!new.target) return run(this, args);
    const type = new.target === wrapper ? fn : new.target;
    return wrap((...given) => Reflect.construct(fn, given, type))(...args);
  }
  // It inherits those that `fn` is given later.
  Object.setPrototypeOf(wrapper, fn);
  wrapper.prototype = fn.prototype;
  for (const key of Reflect.ownKeys(fn)) {
    if (key === 'prototype' || key === 'arguments' || key === 'caller') continue;
    const { enumerable, value } = Object.getOwnPropertyDescriptor(fn, key) ?? {};
    const forwarded = { get: () => Reflect.get(fn, key), set: (given: unknown) => void Reflect.set(fn, key, given) };
    const isPromisified = key === promisify.custom && typeof value === 'function';
    const fixed = isPromisified ? { value: value === fn ? wrapper : wrap(value) } : { value };
    const member = isPromisified || key === 'name' || key === 'length' ? fixed : forwarded;
    Object.defineProperty(wrapper, key, { ...member, enumerable, configurable: true });
  }
  return wrapper as unknown as Fn; // It takes and returns what fn does.
}

function asEffect(name: string, variant: Variant): Variant {
  return function (this: unknown, ...args) {
    const body = (): unknown => Reflect.apply(variant, this, args);
    return perform({ role: 'effect', name: name || 'function', args, declared: variant, body });
  };
}
