import { AgenttelError } from '../platform/errors.js';

export const AGE = /^(\d+(?:\.\d+)?) ?([smhdwy])$/;

const SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 7 * 86_400, y: 365 * 86_400 };
const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/;

/** The time that an age (`30d`) or an ISO date stands for. A date with no zone is UTC, as run ids are. */
export function timeOf(text: string, flag: string, now: number): number {
  const [, amount, unit = ''] = AGE.exec(text.trim()) ?? [];
  const seconds = SECONDS[unit];
  if (seconds) return Math.max(0, Math.round(now - Number(amount) * seconds * 1000));
  const [, day, clock = '00:00', zone = 'Z'] = DATE.exec(text.trim()) ?? [];
  const time = Date.parse(`${day}T${clock}${zone}`);
  if (day && !Number.isNaN(time) && isDay(day)) return time;
  throw new AgenttelError(
    'BAD_USAGE',
    `${flag} cannot be "${text}". Give an age such as 90m, 12h or 30d, or a date such as 2026-01-31 or 2026-01-31T17:45Z.`,
  );
}

/** Whether the calendar has this day. `Date.parse` takes 30 February for 2 March. */
export function isDay(day: string): boolean {
  const time = Date.parse(day);
  return !Number.isNaN(time) && new Date(time).toISOString().startsWith(day);
}
