import { groupBy } from '../../../../platform/groups.js';
import type { Chart, Panel, PanelRow } from '../../../analytics/panels/panel.js';
import type { Plot } from '../chart.js';
import { cell, columnOf } from './cells.js';

export type Drawn = Extract<Chart, { x: string }>;

/** A panel's rows by their `x`, with a value for each series. */
type Pivot = { labels: string[]; groups: { x: string; rows: PanelRow[]; values: (number | null)[] }[] };

export function pivot(panel: Panel, { x, y, series }: Drawn): Pivot {
  const byX = groupBy(panel.rows, (row) => String(row.values[x] ?? '–'));
  const nameOf = ({ values }: PanelRow): string => String(values[series ?? ''] ?? '–');
  const labels = series ? [...new Set(panel.rows.map(nameOf))] : y.map((key) => columnOf(panel, key).label);
  const valueIn = (rows: PanelRow[], label: string, index: number): number | null => {
    const value = series
      ? rows.find((row) => nameOf(row) === label)?.values[y[0] ?? '']
      : rows[0]?.values[y[index] ?? ''];
    return typeof value === 'number' ? value : null;
  };
  const groups = [...byX].map(([key, rows]) => ({
    x: key,
    rows,
    values: labels.map((label, index) => valueIn(rows, label, index)),
  }));
  return { labels, groups };
}

/**
 * A time series, and the rows behind each of its points. Imports with no time are dated 1970, and would squeeze all
 * other points into the last few pixels, so they are drawn only when there is nothing else.
 */
export function timePlot(panel: Panel, chart: Drawn): { plot: Plot; rows: PanelRow[][]; omitsUndated: boolean } {
  const { labels, groups } = pivot(panel, chart);
  const column = columnOf(panel, chart.y[0] ?? '');
  const period = (panel.bucket_ms ?? 3_600_000) / 1000;
  const known = new Map(groups.map((group) => [Date.parse(group.x) / 1000, group]));
  const omitsUndated = known.size > 1 && known.delete(0);
  // An empty period has no row. Its sums are zero and its rates unknown, and a line must not pass over it.
  const nothing = column.kind === 'count' || column.kind === 'usd' ? 0 : null;
  const times = [...known.keys()];
  const x = [...new Set(times.flatMap((time) => [time - period, time, time + period]))]
    .sort((a, b) => a - b)
    .slice(1, -1);
  const series = labels.map((label, index) => ({
    label,
    values: x.map((time) => (known.has(time) ? (known.get(time)?.values[index] ?? null) : nothing)),
  }));
  return {
    plot: {
      axis: 'time',
      x,
      period,
      series,
      bars: chart.type === 'bar',
      stacked: chart.stacked,
      whole: column.kind === 'count',
      format: (value) => cell(value, column),
    },
    rows: x.map((time) => known.get(time)?.rows ?? []),
    omitsUndated,
  };
}
