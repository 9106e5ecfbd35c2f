import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { RunView, StepCard } from '../../views.js';
import { took } from '../figures.js';
import { update } from '../route.js';
import { placed, type Scale, scaleOf, Ticks } from './scale.js';
import { type Selection, selecting } from './selection.js';

const SLOTS = 300;

/** The steps across time, in one lane for each role. */
export function Timeline({ run, selection }: { run: RunView; selection: Selection }): VNode | null {
  const scale = useMemo(() => scaleOf(run), [run]);
  const roles = useMemo(() => [...new Set(run.steps.map(({ role }) => role))], [run]);
  const lanes = useMemo(
    () =>
      roles.map((role) => (
        <div key={role} class="lane">
          {barsOf(
            run.steps.filter((step) => step.role === role),
            scale,
          ).map((step) => (
            <button
              key={step.step}
              type="button"
              tabIndex={-1}
              data-kind={step.failed ? 'failure' : role}
              style={placed(scale, step)}
              title={`${step.step} ${step.name}, ${took(step.duration_ms)}`}
              onClick={() => update(selecting({ step: step.step }))}
            />
          ))}
        </div>
      )),
    [run],
  );
  // Some imports hold no times.
  if (!run.steps.some(({ duration_ms }) => duration_ms > 0)) return null;
  const selected = selection.step ?? selection.span;
  return (
    <section class="timeline" aria-label="Timeline">
      <div class="lane-names">
        {roles.map((role) => (
          <span key={role}>{role}</span>
        ))}
      </div>
      <div class="lanes">
        <Ticks scale={scale} most={12} />
        {selected && <span class="window" style={placed(scale, selected)} />}
        <div>{lanes}</div>
      </div>
    </section>
  );
}

/** Steps that start too close together to tell apart share a bar, which is that of the first to fail, or the first. */
function barsOf(steps: StepCard[], { length }: Scale): StepCard[] {
  if (steps.length <= SLOTS) return steps;
  const bars = new Map<number, StepCard>();
  for (const step of steps) {
    const slot = Math.floor((step.start_ms / length) * SLOTS);
    const bar = bars.get(slot) ?? step;
    const end = Math.max(bar.start_ms + bar.duration_ms, step.start_ms + step.duration_ms);
    bars.set(slot, {
      ...(step.failed && !bar.failed ? step : bar),
      start_ms: bar.start_ms,
      duration_ms: end - bar.start_ms,
    });
  }
  return [...bars.values()];
}
