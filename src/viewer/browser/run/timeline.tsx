import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { RunView } from '../../views.js';
import { elapsed } from '../figures.js';
import { update } from '../route.js';
import { placed, scaleOf, Ticks } from './scale.js';
import { type Selection, selecting } from './selection.js';

/** The steps across time, in one lane for each role. */
export function Timeline({ run, selection }: { run: RunView; selection: Selection }): VNode | null {
  const scale = useMemo(() => scaleOf(run), [run]);
  const roles = useMemo(() => [...new Set(run.steps.map(({ role }) => role))], [run]);
  const lanes = useMemo(
    () =>
      roles.map((role) => (
        <div key={role} class="lane">
          {run.steps
            .filter((step) => step.role === role)
            .map((step) => (
              <button
                key={step.step}
                type="button"
                tabIndex={-1}
                data-kind={step.failed ? 'failure' : role}
                style={placed(scale, step)}
                title={`${step.step} ${step.name}, ${elapsed(step.duration_ms)}`}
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
