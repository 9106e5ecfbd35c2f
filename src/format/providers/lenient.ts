// Wire JSON can have any shape, so each accessor gives an empty value where the expected one is missing.
import { isObject, type Json, type JsonObject } from '../../platform/json.js';

export function asObject(value: Json | undefined): JsonObject {
  return isObject(value) ? value : {};
}

export function asArray(value: Json | undefined): Json[] {
  return Array.isArray(value) ? value : [];
}

export function asObjects(value: Json | undefined): JsonObject[] {
  return asArray(value).filter(isObject);
}

export function asText(value: Json | undefined): string {
  return typeof value === 'string' ? value : '';
}

/** A name, id or reason. Some hosts send `''` for one they do not have yet, so that is `null` too. */
export function asName(value: Json | undefined): string | null {
  return asText(value) || null;
}

export function asCount(value: Json | undefined): number | null {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 0 ? value : null;
}

/** A string as it is, and any other value as JSON text. */
export function printed(value: Json | undefined): string {
  if (typeof value === 'string') return value;
  try {
    return JSON.stringify(value) ?? '';
  } catch {
    // JSON.parse accepts deeper nesting than JSON.stringify has stack for.
    return '';
  }
}

/** A percent-decoded part of a URL path, or the part itself where its escapes are malformed. */
export function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}
