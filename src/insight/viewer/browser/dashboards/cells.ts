import type { Json } from '../../../../platform/json.js';
import type { Column, ColumnKind, Panel } from '../../../analytics/panels/panel.js';
import { elapsed, money, number } from '../figures.js';

const FORMATS: { [Kind in ColumnKind]?: (value: number) => string } = {
  number: (value) => number(Math.abs(value) >= 100 ? Math.round(value) : value),
  ms: elapsed,
  usd: money,
  ratio: (share) => `${number(Math.round(share * 1000) / 10)}%`,
};

export function isFigure({ kind }: Column): boolean {
  return kind !== 'text' && kind !== 'run' && kind !== 'time';
}

export function columnOf({ columns }: Panel, key: string): Column {
  return columns.find((column) => column.key === key) ?? { key, label: key, kind: 'text' };
}

export function cell(value: Json | undefined, { kind }: Column): string {
  if (value === null || value === undefined) return '–';
  if (typeof value === 'number') return (FORMATS[kind] ?? number)(value);
  if (typeof value !== 'string') return JSON.stringify(value);
  return kind === 'time' ? utc(value) : value;
}

export function utc(time: string): string {
  return time.slice(0, 19).replace('T', ' ');
}
