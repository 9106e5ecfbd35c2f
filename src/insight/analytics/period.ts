import { timeOf } from '../../config/age.js';
import { AgenttelError } from '../../platform/errors.js';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** The milliseconds in a length such as `15m` or `7d`. */
export function lengthOf(text: string): number {
  return Number.MAX_SAFE_INTEGER - timeOf(text, 'A length', Number.MAX_SAFE_INTEGER);
}

/** The start of a period that ends at `at`: a length before it, or a time. */
export function startOf(since: string, at: Date): Date {
  const start = timeOf(since, '--since', at.getTime());
  if (start <= at.getTime()) return new Date(start);
  throw new AgenttelError('BAD_USAGE', `--since ${since} is after the end, ${at.toISOString()}. Give an earlier time.`);
}

/** The clock that `--at` sets. */
export function clockAt(text: string | undefined): Date {
  return new Date(text === undefined ? Date.now() : timeOf(text, '--at', Date.now()));
}
