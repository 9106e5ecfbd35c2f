import { createReadStream } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { AgenttelError } from '../../platform/errors.js';
import { isUrl, parseS3Url, s3Url } from '../../store/location.js';
import { writeWhole } from '../../store/write-file.js';
import { type Database, literal, select, timestamp } from './index/database.js';
import { type IndexOptions, inScratchFolder, withTables } from './index/open.js';
import { DAY, startOf } from './period.js';
import { athenaTables, trinoTables } from './table-definitions.js';
import { columnsOf, TABLE_NAMES, type Table, timeColumn } from './tables/schema.js';

type ParquetOptions = IndexOptions & { since?: string; at?: Date };

/** `files` counts the Parquet files, and `rows` the rows of each table. */
type ParquetExport = { files: number; rows: Record<string, number> };

/**
 * Writes `<table>/date=<day>/data.parquet` to a folder or an `s3://` prefix, with `athena.sql` and `trino.sql`.
 * A day's file replaces that of an earlier export, so the period is widened to whole days in UTC.
 */
export async function exportParquet(target: string, options: ParquetOptions = {}): Promise<ParquetExport> {
  if (target === '')
    throw new AgenttelError('BAD_USAGE', 'The export has no target. Give a folder or s3://bucket/prefix.');
  const { since, at = new Date() } = options;
  const from = since === undefined ? 0 : Math.floor(startOf(since, at).getTime() / DAY) * DAY;
  const until = (Math.floor(at.getTime() / DAY) + 1) * DAY;
  const bucket = isUrl(target) ? s3Url(parseS3Url(target)) : undefined;
  const placeOf = (name: string): string => (bucket ? `${bucket}/${name}` : join(target, name));

  return inScratchFolder((scratch) =>
    withTables({ ...options, writable: scratch }, async (database) => {
      const file = join(scratch, 'part');
      const result: ParquetExport = { files: 0, rows: {} };
      for (const table of TABLE_NAMES) {
        const days = await daysOf(database, table, from, until);
        for (const { day } of days) {
          await writeDay(database, table, day, file);
          await writeWhole(placeOf(`${table}/date=${day}/data.parquet`), bytesOf(file));
        }
        result.files += days.length;
        result.rows[table] = days.reduce((sum, { rows }) => sum + rows, 0);
      }
      const [first] = await daysOf(database, 'runs', 0, until);
      const definitions = {
        'athena.sql': athenaTables(bucket ?? 's3://YOUR-BUCKET/PREFIX', first?.day ?? at.toISOString().slice(0, 10)),
        'trino.sql': trinoTables(bucket ?? pathToFileURL(resolve(target)).href),
      };
      for (const [name, text] of Object.entries(definitions)) await writeWhole(placeOf(name), [text]);
      return result;
    }),
  );
}

function within(table: Table, from: number, until: number): string {
  const time = timeColumn(table);
  return `FROM ${table} WHERE ${time} >= ${timestamp(from)} AND ${time} < ${timestamp(until)}`;
}

async function daysOf(database: Database, table: Table, from: number, until: number) {
  const days = await select(
    database,
    `SELECT ${timeColumn(table)}::DATE AS day, count(*) AS rows ${within(table, from, until)} GROUP BY 1 ORDER BY 1`,
  );
  return days.map(({ day, rows }) => ({ day: String(day), rows: Number(rows) }));
}

async function writeDay({ connection }: Database, table: Table, day: string, file: string): Promise<void> {
  // Milliseconds are all that the times hold, and what every version of Athena and Trino reads.
  const columns = columnsOf(table).map(([name, type]) =>
    type === 'TIMESTAMP' ? `${name}::TIMESTAMP_MS AS ${name}` : name,
  );
  const start = Date.parse(day);
  await connection.run(
    `COPY (SELECT ${columns.join(', ')} ${within(table, start, start + DAY)} ORDER BY ${timeColumn(table)}, run_id)
    TO ${literal(file)} (FORMAT parquet, COMPRESSION snappy)`,
  );
}

/** Opens the file only once it is read. */
async function* bytesOf(file: string) {
  yield* createReadStream(file);
}
