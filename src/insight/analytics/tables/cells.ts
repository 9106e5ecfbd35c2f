import { asCount, asName, printed } from '../../../format/providers/lenient.js';
import type { Header, Step } from '../../../format/trajectory/run.js';
import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import { isObject, type Json } from '../../../platform/json.js';
import { clip } from '../../../platform/terminal.js';

const EXCERPT = 300;
const LONG_EXCERPT = 2000;

export function excerpt(text: string | undefined): string | null {
  return text ? clip(text, EXCERPT) : null;
}

/** Text or a number, as text. */
export function label(value: Json | undefined): string | null {
  return typeof value === 'number' ? String(value) : asName(value);
}

/** A count, which some exporters write as text. */
export function whole(value: Json | undefined): number | null {
  return asCount(typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value);
}

/** DuckDB refuses JSON with half a surrogate pair, which `JSON.stringify` writes as an escape. */
export function jsonText(value: Json): string {
  const text = typeof value === 'string' ? JSON.stringify(value) : printed(value);
  return text.replace(/\\(?:\\|ud[89a-f]..)/g, (sequence) => (sequence === '\\\\' ? sequence : '\ufffd'));
}

/** A value as text, cut where it is too long for a table. */
export function jsonExcerpt(value: Json | undefined): string | null {
  return value === undefined ? null : clip(jsonText(value), LONG_EXCERPT);
}

/** A run's stored total is 0 where none of its model calls reported a count, and that is no count of 0. */
export function knownTokens({ steps, end }: Trajectory, kind: 'input_tokens' | 'output_tokens'): number | null {
  const counts = steps.filter(({ role }) => role === 'model').map(({ observation }) => observation.usage?.[kind]);
  const isKnown = counts.length === 0 || counts.some((count) => typeof count === 'number');
  return end.totals[kind] || (isKnown ? 0 : null);
}

type Times = { started_at: number; ended_at: number; duration_ms: number | null };

/** An import gives 0 where its source has no timing, and that must not count as a very quick call. */
export function timesOf(header: Header, start: number, duration: number): Times {
  const known = duration > 0 || !header.imported;
  return { started_at: checked(start), ended_at: checked(start + duration), duration_ms: known ? duration : null };
}

/** The columns that place a model call or a tool call in its run. */
export function callColumns(header: Header, { step, span_id, start_ms, duration_ms }: Step, feature: string) {
  const times = timesOf(header, Date.parse(header.started_at) + start_ms, duration_ms);
  return { run_id: header.run_id, agent: header.agent, step, span_id, feature, ...times };
}

export function checked(time: number): number {
  if (time >= 0 && time < Date.UTC(10_000, 0)) return time;
  throw new RangeError('it holds a time outside the years 1970 to 9999');
}

type Failure = { error_type: string | null; error_message: string | null; error_stack: string | null };

/** Reads a thrown value as a trajectory stores it. */
export function failureOf(error: Json | undefined): Failure {
  if (!isObject(error)) return { error_type: null, error_message: excerpt(printed(error)), error_stack: null };
  const named = error.name === 'Error' && Array.isArray(error.class) ? error.class[0] : undefined;
  return {
    error_type: asName(named) ?? asName(error.name),
    error_message: excerpt(printed(error.message ?? error)),
    error_stack: typeof error.stack === 'string' ? clip(error.stack, LONG_EXCERPT) : null,
  };
}
