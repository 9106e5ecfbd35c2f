import type * as Levenshtein from 'fastest-levenshtein';
import type * as Zod from 'zod';
import { lazy } from '../platform/lazy.js';

export const zod = lazy<typeof Zod>('zod');
const levenshtein = lazy<typeof Levenshtein>('fastest-levenshtein');

type Problem = { path: PropertyKey[]; message: string };

function nearest(word: string, candidates: string[]): string | undefined {
  return candidates.length > 0 ? levenshtein().closest(word, candidates) : undefined;
}

/** Says in the user's terms what is wrong with each key. */
export function problemsOf(schema: Zod.ZodType, error: Zod.ZodError): Problem[] {
  return error.issues.flatMap((issue): Problem[] => {
    if (issue.code !== 'unrecognized_keys') {
      const subject = issue.path.length > 0 ? `"${issue.path.join('.')}"` : 'the top level';
      return [{ path: issue.path, message: `${subject}: ${issue.message.replace(/^Invalid \w+: /, '')}.` }];
    }
    return issue.keys.map((key) => {
      const path = [...issue.path, key];
      const valid = nearest(key, keysAt(schema, issue.path));
      return { path, message: `unknown key "${path.join('.')}". The nearest valid key is "${valid}".` };
    });
  });
}

function keysAt(schema: Zod.core.$ZodType, path: PropertyKey[]): string[] {
  const { ZodArray, ZodDefault, ZodObject, ZodOptional, ZodRecord } = zod();
  const [key, ...rest] = path;
  if (schema instanceof ZodOptional || schema instanceof ZodDefault) return keysAt(schema.unwrap(), path);
  if (schema instanceof ZodRecord) return keysAt(schema.valueType, rest);
  if (schema instanceof ZodArray) return keysAt(schema.element, rest);
  if (!(schema instanceof ZodObject)) return [];
  return key === undefined ? Object.keys(schema.shape) : keysAt(schema.shape[String(key)], rest);
}
