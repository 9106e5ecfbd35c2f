import type { Json } from '../../../platform/json.js';
import type { Table } from '../tables/schema.js';

/** How to show a value. `time` is ISO 8601 in UTC, `ratio` is from 0 to 1, and `run` is a run id. Any may be null. */
export type ColumnKind = 'text' | 'run' | 'time' | 'count' | 'number' | 'ms' | 'usd' | 'ratio';
export type Column = { key: string; label: string; kind: ColumnKind };

/**
 * The chart that suits a panel. `x` and `y` are column keys; each `y` is one series. With `series`, the one `y` is
 * split by that column's values. A `stat` has one row, of headline figures.
 */
export type Chart =
  | { type: 'table' }
  | { type: 'stat'; y: string[] }
  | { type: 'line' | 'bar' | 'pie'; x: string; y: string[]; series?: string; stacked?: boolean };

export type PanelRow = {
  values: Record<string, Json>;
  /** Up to 20 of the runs behind the row. Where a row counts failures, the runs that had them come first. */
  run_ids: string[];
};

export type Panel = {
  id: string;
  title: string;
  description: string;
  chart: Chart;
  columns: Column[];
  rows: PanelRow[];
  /** For a time series, the length of each row's period. Rows are oldest first, and an empty period has none. */
  bucket_ms?: number;
  /** There were more rows than a panel holds. */
  truncated: boolean;
};

/** A column, and the SQL expression that fills it. */
export type Field = [key: string, label: string, kind: ColumnKind, sql?: string];

/** One query, from which both the SQL and the panel's columns are made. */
export type PanelQuery = Pick<Panel, 'id' | 'title' | 'description' | 'chart'> & {
  /** A table, or a subquery over tables. Each holds only the report's period. */
  from: Table | `(${string})`;
  where?: string;
  /** Makes a time series, whose first column is `period`. */
  bucket?: number;
  /** What the rows are grouped by. */
  by?: Field[];
  /** Aggregates; without them, each row of the table is a row of the panel. */
  measures?: Field[];
  having?: string;
  order?: string;
  limit?: number;
  /** The rows whose runs are listed first. */
  notable?: string;
};
