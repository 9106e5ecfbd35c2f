import { unescape as unescapeQuery } from 'node:querystring';
import { isReadable } from './appearance.js';

/**
 * What is secret about a value. Of a web address that is the parts which nobody could guess, so that the rest stays an
 * address which a replay can call, and so that a part is found without the others, as in a step's name.
 */
export function secretPartsOf(value: string): string[] {
  const url = webAddress(value);
  if (!url) return [value];
  const unguessable = unguessableParts(url);
  if (unguessable.length > 0) return unguessable;
  const last = partsOf(url).at(-1) ?? '';
  return last.length >= 8 && !/^[a-z]+$/.test(last) ? [last] : [value];
}

export function webAddress(value: string): URL | undefined {
  return /^https?:\/\/\S+$/.test(value) && URL.canParse(value) ? new URL(value) : undefined;
}

export function unguessableParts(url: URL): string[] {
  const isUnguessable = (part: string): boolean => part.length >= 8 && !isReadable(part);
  const parts = [unescapeQuery(url.password || url.username), ...partsOf(url)].filter(isUnguessable);
  return parts.length > 0 ? parts : url.hostname.split('.', 1).filter(isUnguessable);
}

function partsOf(url: URL): string[] {
  return [...url.pathname.split('/').map((part) => unescapeQuery(part)), ...url.searchParams.values()].filter(Boolean);
}
