import type { Json } from '../../platform/json.js';

/** The fields that have a value. Other tools' formats leave out what is not known. */
export function defined<Value extends Json>(
  fields: Record<string, Value | null | undefined>,
): Record<string, NonNullable<Value>> {
  return Object.fromEntries(
    Object.entries(fields).flatMap(([key, value]) => (value === null || value === undefined ? [] : [[key, value]])),
  );
}
