import type { VNode } from 'preact';
import type { Panel, PanelRow } from '../../../analytics/panels/panel.js';
import { colourOf } from '../chart.js';
import { cell, columnOf } from './cells.js';
import { type Drawn, pivot } from './series.js';

const MAX_BARS = 12;

/** Categories as horizontal bars, which leave room for a model's long name. For a pie, each bar gives its share. */
export function Bars({ panel, chart, open }: { panel: Panel; chart: Drawn; open(rows: PanelRow[]): void }): VNode {
  const { labels, groups } = pivot(panel, chart);
  const column = columnOf(panel, chart.y[0] ?? '');
  const sum = (values: (number | null)[]): number => values.reduce<number>((total, value) => total + (value ?? 0), 0);
  const longest = Math.max(...groups.flatMap(({ values }) => (chart.stacked ? sum(values) : values.map(Number)))) || 1;
  const whole = sum(groups.flatMap(({ values }) => values));
  const figure = (values: (number | null)[]): string => {
    if (values.every((value) => value === null)) return column.kind === 'usd' ? 'unknown' : '–';
    if (chart.type === 'pie' && whole > 0)
      return `${cell(sum(values), column)} · ${Math.round((sum(values) / whole) * 100)}%`;
    return (chart.stacked ? [sum(values)] : values).map((value) => cell(value, column)).join(' / ');
  };
  return (
    <div class="bars">
      {groups.slice(0, MAX_BARS).map(({ x, rows, values }) => (
        <button key={x} type="button" onClick={() => open(rows)}>
          <span title={x}>{x}</span>
          <span class={chart.stacked ? 'stack' : 'beside'} aria-hidden="true">
            {values.map((value, index) => (
              <i
                key={index}
                title={`${labels[index]}: ${cell(value, column)}`}
                style={{ width: `${((value ?? 0) / longest) * 100}%`, background: colourOf(index) }}
              />
            ))}
          </span>
          <span class="right">{figure(values)}</span>
        </button>
      ))}
      <p class="legend">
        {labels.map((label, index) => (
          <span key={label}>
            <i class="dot" style={{ background: colourOf(index) }} />
            {label}
          </span>
        ))}
        {groups.length > MAX_BARS && <span>The table has {groups.length - MAX_BARS} more.</span>}
      </p>
    </div>
  );
}
