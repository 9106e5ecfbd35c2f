import type { VNode } from 'preact';
import { dollars } from '../../../platform/terminal.js';
import type { Line, StepCard } from '../views.js';
import { Badge } from './controls.js';
import { elapsed, number } from './figures.js';
import { Some } from './value.js';

export function CardHead({ card }: { card: StepCard }): VNode {
  const { step, role, name, failed, remarks, usage, cost_usd: usd, duration_ms: ms } = card;
  const figures = [
    typeof usage?.input_tokens === 'number' && `${number(usage.input_tokens)} in, ${number(usage.output_tokens)} out`,
    typeof usd === 'number' && dollars(usd),
    ms > 0 && elapsed(ms),
  ];
  return (
    <header>
      <span class="number">{step}</span>
      <Badge kind={role} />
      <b>{name}</b>
      {(failed && remarks.length === 0 ? ['failed'] : remarks).map((remark) => (
        <Badge key={remark} kind={failed ? 'failure' : 'plain'}>
          {remark}
        </Badge>
      ))}
      <span class="figures">{figures.filter(Boolean).join(' · ')}</span>
    </header>
  );
}

export function Lines({ lines }: { lines: Line[] }): VNode {
  return (
    <Some
      items={lines}
      first={4}
      last={12}
      item={({ kind, text }, index) => (
        <div key={index} class="line" data-line={kind}>
          <span>{kind === 'call' ? 'calls' : kind}</span>
          <p>{text}</p>
        </div>
      )}
    />
  );
}
