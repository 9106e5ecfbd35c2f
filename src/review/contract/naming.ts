import { isObject, type Json } from '../../platform/json.js';
import type { STYLES } from './schema.js';

const DOTTED = /^[a-z][a-z\d_]*(\.[a-z\d_]+)+$/;
const PATTERNS: Record<(typeof STYLES)[number], RegExp> = {
  snake_case: /^[a-z][a-z\d]*(_[a-z\d]+)*$/,
  camelCase: /^[a-z][a-zA-Z\d]*$/,
  'kebab-case': /^[a-z][a-z\d]*(-[a-z\d]+)*$/,
  PascalCase: /^[A-Z][a-zA-Z\d]*$/,
  'dot.separated': DOTTED,
  'dot.separated.operation': DOTTED,
};

export function hasStyle(name: string, style: keyof typeof PATTERNS): boolean {
  return PATTERNS[style].test(name);
}

export function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z\d]+/)
    .filter(Boolean);
}

/**
 * The forbidden name that a key spells, in any case and under any prefix: `userId`, `user.id` and `app_user_id` are
 * all `user_id`, and so is `raw_user_id`, as opposed to a hash of it.
 */
export function forbiddenAs(key: string, forbidden: string[] = []): string | undefined {
  const spelt = `_${wordsOf(key).join('_')}`;
  return forbidden.find(
    (name) =>
      spelt.endsWith(
        `_${wordsOf(name)
          .join('_')
          .replace(/^raw_(?=.*_)/, '')}`,
      ) && !/(hashed|masked|has)_/.test(spelt),
  );
}

/** Every key in a value, as a dotted path. */
export function keysIn(value: Json | undefined, prefix = ''): string[] {
  if (Array.isArray(value)) return [...new Set(value.flatMap((item) => keysIn(item, prefix)))];
  if (!isObject(value) || '$type' in value) return [];
  return Object.entries(value).flatMap(([key, child]) => [prefix + key, ...keysIn(child, `${prefix + key}.`)]);
}
