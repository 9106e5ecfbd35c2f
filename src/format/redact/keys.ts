import { remembered } from '../../platform/remembered.js';

/** In a path of keys, it comes before a name that is only the first of two items in a list. */
export const PAIR = '\0pair';
/** In a path of keys, it says that the pairs below it are the entries of a Map. */
export const ENTRIES = '\0entries';

const segmentsOf = remembered((key) => (key === PAIR || key === ENTRIES ? [] : key.split('.')));

/** The names in a path. A key such as `db.password` stands for nested ones. */
export function nested(keys: readonly string[]): readonly string[] {
  return keys.flatMap(segmentsOf);
}

const lastSegment = remembered((key) => key.slice(key.lastIndexOf('.') + 1));

/** The last of `nested(keys)`, without the cost of the others. */
export function nameAt(keys: readonly string[]): string {
  return lastSegment(keys.at(keys.at(-1) === ENTRIES ? -2 : -1) ?? '');
}

/** Nothing but its length says that the list is a name and a value, as with `['password', 'otp']`. */
export function isBarePair(keys: readonly string[]): boolean {
  return keys.at(-2) === PAIR && keys.at(-3) !== ENTRIES;
}
