import type { z } from 'zod';
import { messageOf } from '../../../platform/errors.js';
import type { Json } from '../../../platform/json.js';
import { FIRST_ISSUE, LIMITS, OverLimit } from '../../../platform/limits.js';
import type { Draft } from '../draft.js';
import type { Load } from '../load.js';

/** The file that a record is from, and what the user said of it. */
export type Source = { path: string; name: string; model?: string };

/** Part of a record. Those of one `group` make runs together, once all files are read; one with none does at once. */
export type Piece<Value> = {
  group?: string;
  value: Value;
  /** What it holds decompressed or decoded, which the text of its record does not show. */
  unpacked?: Load;
};

/** One format that can be imported. Its functions throw a `RangeError` that says what is wrong with a record. */
export type Format<Value = unknown> = {
  name: string;
  recognises(record: Json): boolean;
  /** Several for a record that holds several. A `RangeError` among them stands for a part that is bad. */
  pieces(record: Json, source: Source): (Piece<Value> | RangeError)[];
  /** None, where the pieces are not about an agent. */
  drafts(values: Value[], source: Source): Draft[];
};

export function parsed<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  const result = schema.safeParse(value, FIRST_ISSUE);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new RangeError(issue?.path.length ? `"${issue.path.join('.')}": ${issue.message}` : issue?.message);
}

type Attempt = <Value>(part: string, read: () => Piece<Value>) => Piece<Value> | RangeError;

/** For the parts of one record: gives the piece that `read` makes of a part, or what is wrong with that part. */
export function attempts(): Attempt {
  let bad = 0;
  return (part, read) => {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      checkBadRecords(++bad);
      return new RangeError(`${part}: ${error.message}`);
    }
  };
}

/** JSON inside a string is not weighed with its record, so it may still be too deep for the code that walks it. */
export function problemOf({ name }: Format, error: unknown): string {
  return `${name}: ${messageOf(error).replace(/^Maximum call stack size exceeded$/, 'text in it holds JSON that is nested too deeply')}`;
}

export function checkBadRecords(count: number): void {
  if (count < LIMITS.badRecords) return;
  throw new OverLimit(`it has reached the limit of ${LIMITS.badRecords.toLocaleString('en-US')} bad records`);
}
