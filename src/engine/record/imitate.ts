import { promisify, types } from 'node:util';
import { captures } from '../../format/trajectory/captures.js';
import { shared } from '../../platform/shared.js';
import { perform } from './perform.js';
import { activeScope } from './scope.js';

export type AnyFunction = (...args: never[]) => unknown;

type Variant = (...args: unknown[]) => unknown;

/** Marks of a spy and of a Genkit action. Their synchronous methods set things up, so a replay must run them. */
const MANAGED = ['_isMockFunction', 'isSinonProxy', '__action'];

const imitations = shared('imitations', () => new WeakSet<object>());

/**
 * A function that is called in place of `fn`, and has its name, length, prototype and properties.
 * `wrap` is for the other ways to run `fn`, which are `new` and `util.promisify`. By default each is an effect.
 * So is each call of a method of `fn`, named after `owner`. With `false`, methods are left as they are.
 */
export function imitate<Fn extends AnyFunction>(
  fn: Fn,
  run: (self: unknown, args: unknown[]) => unknown,
  wrap: (variant: Variant) => Variant = (variant) => asEffect(fn.name, variant),
  owner: string | false = fn.name,
): Fn {
  function wrapper(this: unknown, ...args: unknown[]): unknown {
    if (!new.target) return run(this, args);
    const type = new.target === wrapper ? fn : new.target;
    return wrap((...given) => Reflect.construct(fn, given, type))(...args);
  }
  imitations.add(wrapper);
  const read = propertyReader(fn, owner);
  // It inherits those that `fn` is given later.
  Object.setPrototypeOf(wrapper, new Proxy(Object.create(fn), { get: (_, key) => read(key) }));
  wrapper.prototype = fn.prototype;
  for (const key of Reflect.ownKeys(fn)) {
    if (key === 'prototype' || key === 'arguments' || key === 'caller') continue;
    const { enumerable, value } = Object.getOwnPropertyDescriptor(fn, key) ?? {};
    const forwarded = { get: () => read(key), set: (given: unknown) => void Reflect.set(fn, key, given) };
    const isPromisified = key === promisify.custom && typeof value === 'function';
    const fixed = isPromisified ? { value: value === fn ? wrapper : wrap(value) } : { value };
    const member = isPromisified || key === 'name' || key === 'length' ? fixed : forwarded;
    Object.defineProperty(wrapper, key, { ...member, enumerable, configurable: true });
  }
  return wrapper as unknown as Fn; // It takes and returns what fn does.
}

/** Reads the properties of `fn`, and gives the same wrapper each time for one that is a method. */
function propertyReader(fn: AnyFunction, owner: string | false): (key: string | symbol) => unknown {
  const methods = new Map<string, { original: unknown; wrapped: Variant }>();
  return (key) => {
    const original: unknown = Reflect.get(fn, key);
    if (owner === false || typeof key === 'symbol' || !isMethod(fn, key, original)) return original;
    if (methods.get(key)?.original !== original)
      methods.set(key, { original, wrapped: asMethod(`${owner || 'function'}.${key}`, original) });
    return methods.get(key)?.wrapped;
  };
}

/** Whether a property may do the function's work. A class, a callable schema and what all functions have do not. */
function isMethod(fn: AnyFunction, key: string, value: unknown): value is Variant {
  if (typeof value !== 'function' || imitations.has(value) || key in Function.prototype || key === 'toJSON')
    return false;
  if ('~standard' in value || /^class\b/.test(Function.prototype.toString.call(value))) return false;
  return types.isAsyncFunction(value) || !MANAGED.some((mark) => mark in fn);
}

function asMethod(name: string, method: Variant): Variant {
  const step = asEffect(name, method);
  const run = (self: unknown, args: unknown[]): unknown => {
    const header = activeScope()?.run.header;
    return Reflect.apply(header && !captures(header, 'hidden-state') ? method : step, self, args);
  };
  return imitate(method, run, (variant) => asMethod(name, variant), name);
}

function asEffect(name: string, variant: Variant): Variant {
  return function (this: unknown, ...args) {
    const body = (): unknown => Reflect.apply(variant, this, args);
    return perform({ role: 'effect', name: name || 'function', args, declared: variant, body });
  };
}
