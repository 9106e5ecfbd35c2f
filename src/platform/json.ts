export type Json = null | boolean | number | string | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The parsed value, or `undefined` where the text is not JSON. */
export function parseJson(text: string): Json | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The place of the quote that closes the string which opens at `open` in a JSON text, or else the text's end. */
export function endOfString(text: string, open: number): number {
  for (let at = text.indexOf('"', open + 1); at > 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text[at - backslashes - 1] === '\\') backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return text.length;
}

/** Reads an own property only, so that a key from a file never reaches the prototype. */
export function own(object: JsonObject, key: string): Json | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

/** Assigns an own property, even one named `__proto__`. */
export function put(object: object, key: string, value: unknown): void {
  if (key in object)
    Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
  else Reflect.set(object, key, value);
}

/** Maps the children of an array or object, and returns the same object if none of them changed. */
export function mapChildren(value: Json, map: (child: Json, key: string | number) => Json): Json {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) {
    const items = value.map(map);
    return sharedStart(items, value) < value.length ? items : value;
  }
  let mapped: JsonObject | undefined;
  for (const key of Object.keys(value)) {
    const child = value[key] as Json; // It is one of the object's own keys.
    const next = map(child, key);
    if (next === child) continue;
    mapped ??= { ...value };
    mapped[key] = next;
  }
  return mapped ?? value;
}

/** How many items at the start of two lists are the very same. */
export function sharedStart(a: readonly unknown[], b: readonly unknown[]): number {
  const most = Math.min(a.length, b.length);
  let count = 0;
  while (count < most && a[count] === b[count]) count++;
  return count;
}

/** Equal as JSON text would be: key order counts. */
export function identical(a: Json | undefined, b: Json | undefined): boolean {
  if (a === b) return true;
  if (Array.isArray(a)) {
    if (!Array.isArray(b) || a.length !== b.length) return false;
    for (let index = sharedStart(a, b); index < a.length; index++) if (!identical(a[index], b[index])) return false;
    return true;
  }
  if (!isObject(a) || !isObject(b)) return false;
  const keys = Object.keys(a);
  const others = Object.keys(b);
  return (
    keys.length === others.length && keys.every((key, index) => key === others[index] && identical(a[key], b[key]))
  );
}
