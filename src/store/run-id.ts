import { AgenttelError } from '../platform/errors.js';
import { randomHex } from '../platform/random-hex.js';
import { real } from '../platform/real.js';

export const RUN_ID = /^\w[\w.-]{0,127}$/;

const END_OF_9999 = 253_402_300_799_999;

let last = { ms: 0, suffix: 0 };

/** As in `20260131-174502-118-9f3ac2e1`. Ids sort by time, and within a millisecond in the order they were made. */
export function newRunId(ms: number): string {
  const suffix = ms === last.ms ? last.suffix + 1 : Number.parseInt(randomHex(8), 16) >>> 1;
  last = { ms, suffix };
  return `${stampOf(ms)}-${suffix.toString(16).padStart(8, '0')}`;
}

/** A time as a run id starts with it. */
export function stampOf(ms: number): string {
  const time = new real.Date(Math.min(Math.max(ms, 0), END_OF_9999));
  return time.toISOString().replace(/[-:Z]/g, '').replace(/[T.]/g, '-');
}

/** The id, if it is safe as a file name and in an object key. */
export function checkedId(id: string): string {
  if (RUN_ID.test(id)) return id;
  throw new AgenttelError(
    'BAD_TRAJECTORY',
    `${JSON.stringify(id)} cannot be a run id. Use up to 128 letters, digits, dots and dashes.`,
  );
}

/** A name as one safe path segment. */
export function safeSegment(name: string): string {
  const safe =
    name
      .replace(/[^\p{L}\p{N}_.-]+/gu, '_')
      .replace(/^[.-]+|\.+$/g, '_')
      .slice(0, 60) || '_';
  return /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)|^node_modules$/i.test(safe) ? `_${safe}` : safe;
}
