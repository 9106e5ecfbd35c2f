import { real } from '../intercept/real.js';
import { randomHex } from '../telemetry/ids.js';

let last = { ms: 0, suffix: 0 };

/** As in `20260131-174502-118-9f3ac2e1`. Ids sort by time, and within a millisecond in the order they were made. */
export function newRunId(ms: number): string {
  const suffix = ms === last.ms ? last.suffix + 1 : Number.parseInt(randomHex(8), 16) >>> 1;
  last = { ms, suffix };
  const time = new real.Date(ms).toISOString().replace(/[-:Z]/g, '').replace(/[T.]/g, '-');
  return `${time}-${suffix.toString(16).padStart(8, '0')}`;
}

/** A name as one safe path segment. */
export function safeSegment(name: string): string {
  const safe =
    name
      .replace(/[^\p{L}\p{N}_.-]+/gu, '_')
      .replace(/^[.-]+|\.+$/g, '_')
      .slice(0, 60) || '_';
  return /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i.test(safe) ? `_${safe}` : safe;
}
