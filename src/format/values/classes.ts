import type { Json } from '../../platform/json.js';
import { shared } from '../../platform/shared.js';

type Class = abstract new (...args: never[]) => object;

const registered = shared('classes', () => new Map<string, Class>());
const lineages = shared('lineages', () => new WeakMap<object, string[]>());

const BUILT_IN: Class[] = [
  Error,
  AggregateError,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
];

/**
 * Lets a replay give back instances of your classes with their prototype, methods included.
 * Classes are known by name.
 *
 * @example registerClass(Order, OutOfStockError);
 */
export function registerClass(...classes: Class[]): void {
  for (const type of classes) registered.set(type.name, type);
}

export function classNamed(name: string): Class | undefined {
  return registered.get(name) ?? BUILT_IN.find((type) => type.name === name);
}

/** The names of a value's classes, most specific first. */
export function lineageOf(value: object): string[] {
  const recorded = lineages.get(value);
  if (recorded) return recorded;
  const names: string[] = [];
  for (
    let type = Object.getPrototypeOf(value);
    type && Object.getPrototypeOf(type);
    type = Object.getPrototypeOf(type)
  ) {
    if (Object.hasOwn(type, 'constructor') && type.constructor?.name) names.push(type.constructor.name);
  }
  return names;
}

/** For a restored object that keeps the prototype of a built-in class. */
export function remember(value: object, lineage: string[]): void {
  lineages.set(value, lineage);
}

/** Gives a restored object the nearest class that we know, and remembers the classes that it was recorded with. */
export function adopt(
  value: object,
  lineage: string[],
  members: PropertyDescriptorMap = {},
  base: object = Object.prototype,
): void {
  const known = lineage.map(classNamed).find(Boolean);
  lineages.set(value, lineage);
  if (known && known.name === lineage[0]) {
    Object.setPrototypeOf(value, known.prototype);
    return;
  }
  const standIn = Object.defineProperty(class {}, 'name', { value: lineage[0] ?? '' });
  Object.setPrototypeOf(standIn.prototype, known?.prototype ?? base);
  Object.setPrototypeOf(value, Object.defineProperties(standIn.prototype, members));
  if (value instanceof Error) recogniseErrorsByName();
}

/**
 * Every error class inherits `Symbol.hasInstance` from `Error`. So `error instanceof NotFound` can hold for a
 * restored error although nobody registered the class, and the error then takes that class's prototype.
 */
function recogniseErrorsByName(): void {
  if (Object.hasOwn(Error, Symbol.hasInstance)) return;
  Object.defineProperty(Error, Symbol.hasInstance, {
    configurable: true,
    value(this: Class, value: object): boolean {
      if (Function.prototype[Symbol.hasInstance].call(this, value)) return true;
      const lineage = lineages.get(value);
      if (lineage?.[0] === this.name) Reflect.setPrototypeOf(value, this.prototype);
      return lineage?.includes(this.name) ?? false;
    },
  });
}

/** The classes of the instances in an encoded value that nobody has registered. */
export function unregisteredClasses(value: Json): string[] {
  const names = [...JSON.stringify(value).matchAll(/"\$type":"instance","class":\["(\w+)"/g)].map(
    ([, name = '']) => name,
  );
  return [...new Set(names)].filter((name) => !classNamed(name));
}
