import { printed } from '../../format/providers/lenient.js';
import type { Json } from '../../platform/json.js';
import { dollars, duration } from '../../platform/terminal.js';
import type { ColumnKind } from './panels/panel.js';

/** A value of a panel or an alarm, for people. */
export function valueText(value: Json | undefined, kind: ColumnKind): string {
  if (value === null || value === undefined) return '-';
  if (typeof value !== 'number') return kind === 'time' ? String(value).slice(0, 19).replace('T', ' ') : printed(value);
  if (kind === 'usd') return dollars(value);
  if (kind === 'ms') return duration(value);
  if (kind === 'ratio') return `${Number((value * 100).toFixed(1))}%`;
  return value.toLocaleString('en-US', { maximumFractionDigits: 2 });
}
