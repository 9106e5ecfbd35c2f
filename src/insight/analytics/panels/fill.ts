import { type Database, select } from '../index/database.js';
import { DAY, HOUR, MINUTE } from '../period.js';
import { rounded, runIdsOf, runIdsSql } from '../run-ids.js';
import type { Field, Panel, PanelQuery } from './panel.js';

const MAX_ROWS = 500;
/** A week of five-minute periods fits. */
const MAX_PERIODS = 2100;
const BUCKETS = [15 * MINUTE, HOUR, 6 * HOUR, DAY, 7 * DAY, 28 * DAY];

/** Runs a panel's query. `scope` is a WITH clause that narrows the tables to the report's period. */
export async function fillPanel(database: Database, scope: string, query: PanelQuery): Promise<Panel> {
  const { id, title, description, chart, measures = [] } = query;
  const bucket = query.bucket && (await fittingBucket(database, scope, query.from, query.bucket));
  const by: Field[] = bucket ? [['period', 'Period', 'time', periodSql(bucket)]] : (query.by ?? []);
  const most = bucket ? MAX_PERIODS : MAX_ROWS;
  const rows = await select(database, `${scope} ${sqlOf({ ...query, by, limit: query.limit ?? most + 1 })}`);
  return {
    id,
    title,
    description,
    chart,
    columns: [...by, ...measures].map(([key, label, kind]) => ({ key, label, kind })),
    rows: rows.slice(0, most).map(({ run_ids: ids, ...values }) => ({
      values: Object.fromEntries(
        Object.entries(values).map(([key, value]) => [key, typeof value === 'number' ? rounded(value) : value]),
      ),
      run_ids: runIdsOf(ids),
    })),
    ...(bucket && { bucket_ms: bucket }),
    truncated: rows.length > most,
  };
}

function sqlOf({ from, where, by = [], measures = [], having, order, limit, notable }: PanelQuery): string {
  const isGrouped = measures.length > 0;
  const columns = [...by, ...measures].map(([key, , , sql = key]) => `${sql} AS "${key}"`);
  const keys = by.map((_, index) => index + 1).join(', ');
  return [
    `SELECT ${columns.join(', ')}, ${isGrouped ? runIdsSql(notable) : '[run_id]'} AS run_ids FROM ${from}`,
    where && `WHERE ${where}`,
    isGrouped && keys && `GROUP BY ${keys}`,
    having && `HAVING ${having}`,
    keys && `ORDER BY ${order ? `${order}, ` : ''}${keys}`,
    `LIMIT ${limit}`,
  ]
    .filter(Boolean)
    .join('\n');
}

function periodSql(bucket: number): string {
  return `time_bucket(INTERVAL ${bucket / MINUTE} MINUTE, started_at)`;
}

/** Periods are widened until the whole series fits in a panel. */
async function fittingBucket(database: Database, scope: string, from: string, finest: number): Promise<number> {
  let bucket = finest;
  for (const wider of BUCKETS.filter((length) => length > finest)) {
    const [row] = await select(database, `${scope} SELECT count(DISTINCT ${periodSql(bucket)}) AS n FROM ${from}`);
    if (Number(row?.n) <= MAX_PERIODS) break;
    bucket = wider;
  }
  return bucket;
}
