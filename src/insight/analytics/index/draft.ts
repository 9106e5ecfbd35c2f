import type { DuckDBAppender } from '@duckdb/node-api';
import { type Cell, type ColumnType, columnsOf, type Rows, TABLE_NAMES, type Table } from '../tables/schema.js';
import { type Database, duckdb, literal } from './database.js';

/** A file as the index last saw it. `counted` is false for a replay, and for a second copy of a run. */
export type Source = { key: string; version: string; run_id: string | null; counted: boolean };

type Writer = { table: Table; columns: [string, ColumnType][]; appender: DuckDBAppender };

const ROWS_IN_MEMORY = 30_000;

/** The next index, while it is being written. */
export class Draft {
  private waiting = 0;

  private constructor(
    readonly path: string,
    private readonly database: Database,
    private readonly writers: Writer[],
  ) {}

  static async start(database: Database, path: string): Promise<Draft> {
    const { connection } = database;
    // A checkpoint rewrites the last group of rows, so groups are smaller than by default.
    await connection.run(`ATTACH ${literal(path)} AS draft (ROW_GROUP_SIZE 16384, STORAGE_VERSION 'v1.4.0');
      CREATE SCHEMA draft.cache;
      CREATE TABLE draft.cache.sources (key VARCHAR, version VARCHAR, run_id VARCHAR, counted BOOLEAN, kept BOOLEAN)`);
    const writers: Writer[] = [];
    for (const table of TABLE_NAMES) {
      const columns = columnsOf(table);
      await connection.run(`CREATE TABLE draft.${table} (${columns.map((column) => column.join(' ')).join(', ')})`);
      writers.push({ table, columns, appender: await connection.createAppender(table, 'main', 'draft') });
    }
    return new Draft(path, database, writers);
  }

  async add(rows: Rows): Promise<void> {
    for (const { table, columns, appender } of this.writers) {
      const records: Record<string, Cell>[] = rows[table];
      for (const record of records) {
        for (const [name, type] of columns) append(appender, type, record[name]);
        appender.endRow();
      }
      this.waiting += records.length;
    }
    if (this.waiting < ROWS_IN_MEMORY) return;
    this.waiting = 0;
    for (const { appender } of this.writers) appender.flushSync();
    await this.database.connection.run('CHECKPOINT draft');
  }

  /** Takes over the rows of the `kept` sources from the last index. Nothing of any other run is carried along. */
  async finish(sources: Source[], kept: Set<Source>): Promise<void> {
    const { connection } = this.database;
    for (const { appender } of this.writers) appender.closeSync();
    const appender = await connection.createAppender('sources', 'cache', 'draft');
    for (const source of sources) {
      for (const cell of [source.key, source.version, source.run_id, source.counted, kept.has(source)])
        append(appender, 'VARCHAR', cell);
      appender.endRow();
    }
    appender.closeSync();
    for (const table of kept.size > 0 ? TABLE_NAMES : []) {
      await connection.run(`INSERT INTO draft.${table}
        FROM stored.${table} WHERE run_id IN (SELECT run_id FROM draft.cache.sources WHERE kept)`);
    }
    await connection.run('CHECKPOINT draft; DETACH draft');
  }
}

function append(appender: DuckDBAppender, type: ColumnType, cell: Cell): void {
  if (cell === null || cell === undefined) appender.appendNull();
  else if (typeof cell === 'string') appender.appendVarchar(cell);
  else if (typeof cell === 'boolean') appender.appendBoolean(cell);
  else if (Array.isArray(cell)) appender.appendList(cell, duckdb().LIST(duckdb().VARCHAR));
  else if (type === 'TIMESTAMP') appender.appendTimestamp(duckdb().timestampValue(BigInt(Math.round(cell)) * 1000n));
  else if (type === 'BIGINT') appender.appendBigInt(BigInt(cell));
  else appender.appendDouble(cell);
}
