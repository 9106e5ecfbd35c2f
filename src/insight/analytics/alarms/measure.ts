import { type Database, select, timestamp } from '../index/database.js';
import { lengthOf } from '../period.js';
import { runIdsOf, runIdsSql } from '../run-ids.js';
import type { Rule } from './rules.js';

/** What was measured for one model, caller or component; or for all, where `subject` is null. */
export type Reading = {
  subject: string | null;
  /** The periods of the window that have a value. The latest is number 0. */
  periods: { number: number; value: number; samples: number; run_ids: string[] }[];
  /** The measure over the whole baseline, and how long before the window the subject was first seen. */
  baseline: number | null;
  history_ms: number;
};

/** A call or span belongs to the time at which it ended, since it is not stored before then. */
export async function measure(database: Database, rule: Rule, at: number): Promise<Reading[]> {
  const { from = 'model_calls', by = 'NULL::VARCHAR', where = 'true', periods = 1 } = rule;
  const window = lengthOf(rule.window);
  const start = at - window;
  const rows = (after: number, until: number): string =>
    `FROM ${from} WHERE (${where}) AND ended_at > ${timestamp(Math.max(after, -1))} AND ended_at <= ${timestamp(Math.max(until, -1))}`;

  const current = await select(
    database,
    `SELECT ${by} AS subject, floor((${at} - epoch_ms(ended_at)) * ${periods} / ${window}) AS period,
      ${rule.measure} AS value, count(*) AS samples, ${runIdsSql(rule.notable)} AS run_ids
    ${rows(start, at)} GROUP BY 1, 2 ORDER BY 1, 2`,
  );
  // A stray run from long ago, such as an import with no date, is no history.
  const earlier = rule.baseline
    ? await select(
        database,
        `SELECT subject, value, first FROM (SELECT ${by} AS subject, epoch_ms(min(ended_at)) AS first ${rows(start - 2 * lengthOf(rule.baseline), start)} GROUP BY 1) AS seen
        LEFT JOIN (SELECT ${by} AS other, ${rule.measure} AS value ${rows(start - lengthOf(rule.baseline), start)} GROUP BY 1)
        ON subject IS NOT DISTINCT FROM other`,
      )
    : [];

  const pasts = new Map(earlier.map((row) => [row.subject, row]));
  const readings = new Map<string | null, Reading>();
  for (const { subject: name, period, value, samples, run_ids: ids } of current) {
    if (typeof value !== 'number') continue;
    const subject = typeof name === 'string' ? name : null;
    const past = pasts.get(subject);
    const reading = readings.get(subject) ?? {
      subject,
      periods: [],
      baseline: typeof past?.value === 'number' ? past.value : null,
      history_ms: past ? start - Number(past.first) : 0,
    };
    reading.periods.push({ number: Number(period), value, samples: Number(samples), run_ids: runIdsOf(ids) });
    readings.set(subject, reading);
  }
  return [...readings.values()];
}
