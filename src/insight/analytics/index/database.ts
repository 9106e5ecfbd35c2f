import { statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type * as DuckDB from '@duckdb/node-api';
import { AgenttelError, messageOf } from '../../../platform/errors.js';
import type { Json } from '../../../platform/json.js';
import { lazy } from '../../../platform/lazy.js';
import { randomHex } from '../../../platform/random-hex.js';

const library = lazy<typeof DuckDB>('@duckdb/node-api');

export type Database = { connection: DuckDB.DuckDBConnection; close(): void };
export type Selected = { columns: string[]; rows: Record<string, Json>[] };

export function duckdb(): typeof DuckDB {
  try {
    return library();
  } catch (cause) {
    const reason = messageOf(cause).split('\n')[0];
    throw new AgenttelError(
      'MISSING_DEPENDENCY',
      `Dashboards, alarms, SQL and Parquet need DuckDB, which did not load (${reason}).\nAdd it with: npm install --include=optional @duckdb/node-api`,
      { cause },
    );
  }
}

/** A database in memory that can reach only `folder`, and the `index` file, which it reads as `stored`. */
export async function openDatabase({ index, folder }: { index?: string; folder?: string }): Promise<Database> {
  const instance = await duckdb().DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    allow_community_extensions: 'false',
    allow_persistent_secrets: 'false',
    // Past this, DuckDB spills to the folder below, which it makes on demand and removes.
    memory_limit: `${memoryLimit(index)}B`,
    temp_directory: join(tmpdir(), `agenttel-spill-${randomHex(16)}`),
    // Each thread holds buffers of its own, so many cores would use up the memory.
    threads: '2',
  });
  const connection = await instance.connect();
  const close = (): void => {
    connection.closeSync();
    instance.closeSync();
  };
  try {
    if (index) await connection.run(`ATTACH ${literal(index)} AS stored (TYPE duckdb, READ_ONLY); USE stored`);
    if (folder) await connection.run(`SET allowed_directories = [${literal(folder)}]`);
    await connection.run(`SET TimeZone = 'UTC'; SET enable_external_access = false; SET lock_configuration = true`);
  } catch (error) {
    close();
    throw error;
  }
  return { connection, close };
}

/** Percentiles cannot spill, so the limit grows with a large index. */
function memoryLimit(index: string | undefined): number {
  return Math.max(400e6, index ? 3 * statSync(index).size : 0);
}

export function isDamage(error: unknown): boolean {
  return /^(IO|Serialization) Error/.test(messageOf(error));
}

export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function timestamp(ms: number): string {
  return `epoch_ms(${Math.round(ms)})`;
}

export async function select({ connection }: Database, sql: string): Promise<Record<string, Json>[]> {
  return selectedFrom(await connection.runAndReadAll(sql)).rows;
}

export function selectedFrom(reader: DuckDB.DuckDBResultReader): Selected {
  const columns = reader.deduplicatedColumnNames();
  const rows = reader.convertRows(toJson);
  return { columns, rows: rows.map((row) => Object.fromEntries(columns.map((name, at) => [name, row[at] ?? null]))) };
}

/** DuckDB's own conversion, except that counts and decimals are numbers, and times are ISO 8601. */
const toJson: DuckDB.DuckDBValueConverter<Json> = (value, type, converter) => {
  const { DuckDBDecimalValue, DuckDBTimestampValue, DuckDBTimestampTZValue, JsonDuckDBValueConverter } = duckdb();
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value instanceof DuckDBDecimalValue) return value.toDouble();
  const isTime = value instanceof DuckDBTimestampValue || value instanceof DuckDBTimestampTZValue;
  return (
    (isTime && new Date(Number(value.micros / 1000n)).toJSON()) || JsonDuckDBValueConverter(value, type, converter)
  );
};
