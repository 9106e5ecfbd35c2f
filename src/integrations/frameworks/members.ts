export type Method = (...args: unknown[]) => unknown;

/** A private field, as it is written and as TypeScript, Babel and esbuild compile it for older targets. */
const PRIVATE = /\.#[\w$]|classPrivate|__private/;

export function isReference(value: unknown): value is object {
  return typeof value === 'function' || (typeof value === 'object' && value !== null);
}

export function isPlain(item: object): boolean {
  return prototypesOf(item).length === 0;
}

/** The member at a path, or `undefined`. */
export function member(item: unknown, ...path: PropertyKey[]): unknown {
  return path.reduce((value, key) => (isReference(value) ? Reflect.get(value, key) : undefined), item);
}

export function has(item: unknown, method: string): item is object {
  return typeof member(item, method) === 'function';
}

export function invoke(item: unknown, method: string, ...args: unknown[]): unknown {
  return Reflect.apply(member(item, method) as Method, item, args); // The framework's shape has the method.
}

export function listAt(item: unknown, ...path: PropertyKey[]): unknown[] {
  const list = member(item, ...path);
  return Array.isArray(list) ? list : [];
}

export function textAt(item: unknown, ...path: PropertyKey[]): string | undefined {
  const text = member(item, ...path);
  return typeof text === 'string' ? text : undefined;
}

export function nameOf(item: object): string | undefined {
  const name = member(item, 'name') ?? member(item, 'id') ?? member(item, 'function', 'name');
  return typeof name === 'string' ? name : undefined;
}

/** The prototypes of an item's classes, without `Object`'s. */
export function prototypesOf(item: object): object[] {
  const prototype: object | null = Object.getPrototypeOf(item);
  return prototype && Object.getPrototypeOf(prototype) ? [prototype, ...prototypesOf(prototype)] : [];
}

/** Whether a subclass has put its own method in place of the framework's. */
export function overrides(item: object, method: string): boolean {
  return prototypesOf(item).filter((prototype) => Object.hasOwn(prototype, method)).length > 1;
}

/** A copy with other members. A copy would lack private fields, so an item that has any is changed in place. */
export function withMembers(item: object, members: Record<string, unknown>): object {
  if (Object.entries(members).every(([key, value]) => value === member(item, key))) return item;
  const hasPrivate = prototypesOf(item).some(({ constructor: type }) => PRIVATE.test(String(type)));
  return hasPrivate ? replaceMembers(item, members) : copyWith(item, members);
}

/** Changes the item in place, unless it is frozen. */
export function replaceMembers(item: object, members: Record<string, unknown>): object {
  const replaced = Object.entries(describe(item, members));
  const done = replaced.every(([key, descriptor]) => Reflect.defineProperty(item, key, descriptor));
  return done ? item : copyWith(item, members);
}

function copyWith(item: object, members: Record<string, unknown>): object {
  const descriptors = { ...Object.getOwnPropertyDescriptors(item), ...describe(item, members) };
  return Object.create(Object.getPrototypeOf(item), descriptors);
}

function describe(item: object, members: Record<string, unknown>): PropertyDescriptorMap {
  return Object.fromEntries(
    Object.entries(members).map(([key, value]) => {
      const enumerable = Object.getOwnPropertyDescriptor(item, key)?.enumerable ?? false;
      return [key, { value, enumerable, configurable: true, writable: true }];
    }),
  );
}

const decorated = new WeakSet<object>();

/** Puts `around` in place of a method of the item, once however often the item is wrapped. */
export function decorate(
  item: object,
  method: string,
  around: (original: Method, ...args: unknown[]) => unknown,
): void {
  const original = member(item, method);
  if (typeof original !== 'function' || decorated.has(original)) return;
  const value: Method = (...args) => around((...given) => Reflect.apply(original, item, given), ...args);
  decorated.add(value);
  replaceMembers(item, { [method]: value });
}
