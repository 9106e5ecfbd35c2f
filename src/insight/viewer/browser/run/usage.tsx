import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Usage as Tokens } from '../../../../format/trajectory/run.js';
import type { StepCard } from '../../views.js';
import { Chart, type Plot } from '../chart.js';
import { cost, money, number } from '../figures.js';
import { listKeys, useKeys } from '../keys.js';
import { update } from '../route.js';
import { Empty } from '../states.js';
import { selecting, type TabProps } from './selection.js';

export const TOKEN_KINDS: [keyof Tokens, string][] = [
  ['input_tokens', 'Input'],
  ['cache_read_tokens', 'Cache read'],
  ['cache_write_tokens', 'Cache write'],
  ['output_tokens', 'Output'],
  ['reasoning_tokens', 'Reasoning'],
];

export function Usage({ run, selection: { step } }: TabProps): VNode {
  const calls = useMemo(() => run.steps.filter(({ role }) => role === 'model'), [run]);
  const plots = useMemo(() => plotsOf(calls), [calls]);
  const select = (index: number): void => update(selecting({ step: calls[index]?.step }));
  useKeys(listKeys(step ? calls.indexOf(step) : -1, calls.length, select));
  if (calls.length === 0) {
    return (
      <Empty title="This run has no model steps">
        {run.spans.length > 0 && <p>Its spans may hold token counts among their attributes.</p>}
      </Empty>
    );
  }
  return (
    <div class="panels">
      <section class="panel wide">
        <h2>By model</h2>
        <p class="dim">
          Input includes cached tokens, and output includes reasoning. A dash means that the provider gave no count.
        </p>
        <table>
          <thead>
            <tr>
              <th>Model</th>
              {['Calls', ...TOKEN_KINDS.map(([, title]) => title), 'Cost'].map((title) => (
                <th key={title} class="right">
                  {title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {[...new Set(calls.map(({ model }) => model))].map((model) => (
              <ModelRow key={model} model={model} calls={calls.filter((call) => call.model === model)} />
            ))}
          </tbody>
        </table>
      </section>
      {plots.map(([title, plot]) => (
        <section key={title} class="panel wide">
          <h2>{title}</h2>
          <Chart plot={plot} pick={select} />
        </section>
      ))}
    </div>
  );
}

function ModelRow({ model, calls }: { model?: string; calls: StepCard[] }): VNode {
  const unpriced = calls.filter(({ failed, cost_usd }) => !failed && typeof cost_usd !== 'number');
  return (
    <tr>
      <td>{model}</td>
      <td class="right">{number(calls.length)}</td>
      {TOKEN_KINDS.map(([kind]) => (
        <td key={kind} class="right">
          {number(sum(calls.map(({ usage }) => usage?.[kind])))}
        </td>
      ))}
      <td class="right">
        {cost({ cost_usd: sum(calls.map(({ cost_usd }) => cost_usd)), unpriced_calls: unpriced.length })}
      </td>
    </tr>
  );
}

function plotsOf(calls: StepCard[]): [string, Plot][] {
  const x = calls.map(({ step }) => step);
  const tokens = TOKEN_KINDS.map(([kind, label]) => ({
    label,
    values: calls.map(({ usage }) => usage?.[kind] ?? null),
  }));
  let spent = 0;
  const running = calls.map(({ cost_usd }) => {
    spent += cost_usd ?? 0;
    return spent;
  });
  const plots: [string, Plot][] = [
    [
      'Tokens of each call',
      {
        axis: 'step',
        x,
        series: tokens.filter(({ values }) => values.some(Boolean)),
        period: 1,
        whole: true,
        format: number,
      },
    ],
    [
      'Cost so far',
      {
        axis: 'step',
        x,
        series: spent > 0 ? [{ label: 'Cost', values: running }] : [],
        period: 1,
        format: money,
      },
    ],
  ];
  return plots.filter(([, { series }]) => series.length > 0);
}

function sum(values: (number | null | undefined)[]): number | null {
  const known = values.filter((value) => typeof value === 'number');
  return known.length > 0 ? known.reduce((a, b) => a + b) : null;
}
