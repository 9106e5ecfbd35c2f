import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { count } from '../../../../platform/terminal.js';
import type { Panel, PanelRow } from '../../../analytics/panels/panel.js';
import { Chart } from '../chart.js';
import { Stat } from '../controls.js';
import { go, href } from '../route.js';
import { Bars } from './bars.js';
import { cell, columnOf, isFigure } from './cells.js';
import { type Drawn, timePlot } from './series.js';

/** `linked` is false in a file, where there is no run page to lead to, so the ids are shown instead. */
export function PanelCard({ panel, linked }: { panel: Panel; linked: boolean }): VNode {
  const { chart, rows } = panel;
  const [ids, setIds] = useState<string[]>([]);
  const [unfolded, setUnfolded] = useState(false);
  const open = (chosen: PanelRow[]): void => {
    const runs = [...new Set(chosen.flatMap(({ run_ids }) => run_ids))];
    if (!linked) setIds(runs);
    else if (runs.length > 0)
      go(runs.length === 1 ? href(['run', ...runs]) : href(['runs'], { ids: runs.join(), from: panel.title }));
  };
  const table = <Table panel={panel} open={open} />;
  return (
    <section class={'x' in chart ? 'panel' : 'panel wide'} aria-label={panel.title}>
      <h2>{panel.title}</h2>
      <p class="dim">{panel.description}</p>
      {rows.length === 0 && <p class="nothing">Nothing in this period.</p>}
      {rows.length > 0 && chart.type === 'table' && table}
      {rows.length > 0 && chart.type === 'stat' && (
        <div class="stats">
          {chart.y.map((key) => (
            <Stat key={key} label={columnOf(panel, key).label}>
              {cell(rows[0]?.values[key], columnOf(panel, key))}
            </Stat>
          ))}
        </div>
      )}
      {rows.length > 0 && 'x' in chart && (
        <>
          {columnOf(panel, chart.x).kind === 'time' ? (
            <OverTime panel={panel} chart={chart} open={open} />
          ) : (
            <Bars panel={panel} chart={chart} open={open} />
          )}
          <details onToggle={(event) => setUnfolded(event.currentTarget.open)}>
            <summary>{count(rows.length, 'row')}</summary>
            {unfolded && table}
          </details>
        </>
      )}
      {panel.truncated && <p class="dim">There are more rows than a panel holds. Choose a shorter period.</p>}
      {ids.length > 0 && (
        <p class="ids" role="status">
          Open these with <code>agenttel view &lt;run&gt;</code>: <code>{ids.join(' ')}</code>
        </p>
      )}
    </section>
  );
}

type Props = { panel: Panel; open(rows: PanelRow[]): void };

function OverTime({ panel, chart, open }: Props & { chart: Drawn }): VNode {
  const { plot, rows, omitsUndated } = useMemo(() => timePlot(panel, chart), [panel]);
  return (
    <>
      <Chart plot={plot} pick={(index) => open(rows[index] ?? [])} />
      {omitsUndated && <p class="dim">Runs with no date are in the table only, under 1970-01-01.</p>}
    </>
  );
}

function Table({ panel: { columns, rows }, open }: Props): VNode {
  return (
    <div class="table">
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column.key} class={isFigure(column) ? 'right' : ''}>
                {column.label}
              </th>
            ))}
            <th />
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={index} onClick={() => getSelection()?.isCollapsed !== false && open([row])}>
              {columns.map((column) => {
                const text = cell(row.values[column.key], column);
                return (
                  <td
                    key={column.key}
                    class={isFigure(column) ? 'right' : ''}
                    title={text.length > 40 ? text : undefined}
                  >
                    {text}
                  </td>
                );
              })}
              <td class="right">
                {row.run_ids.length > 0 && (
                  <button type="button" class="link">
                    {row.run_ids.length === 1 ? 'Run' : 'Runs'}
                  </button>
                )}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
