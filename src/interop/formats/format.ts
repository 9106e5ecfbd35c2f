import type { z } from 'zod';
import type { Json } from '../../trajectory/json.js';
import type { Draft } from '../draft.js';

/** The file that a record is from, and what the user said of it. */
export type Source = { path: string; name: string; model?: string };

/** Part of a record. Those of one `group` make runs together, once all files are read; one with none does at once. */
export type Piece<Value> = { group?: string; value: Value };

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
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new RangeError(issue?.path.length ? `"${issue.path.join('.')}": ${issue.message}` : issue?.message);
}

/** The piece that `read` makes of one part of a record, or what is wrong with that part. */
export function attempt<Value>(part: string, read: () => Piece<Value>): Piece<Value> | RangeError {
  try {
    return read();
  } catch (error) {
    if (error instanceof RangeError) return new RangeError(`${part}: ${error.message}`);
    throw error;
  }
}
