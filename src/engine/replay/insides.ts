import type { Step } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { groupBy } from '../../platform/groups.js';

/** What happened inside the bodies of a recording's tools. A replay skips the bodies, and copies this. */
export class Insides {
  private readonly steps;
  private readonly spans;
  private readonly logs;

  constructor({ steps, spans, logs }: Trajectory) {
    this.steps = groupBy(
      steps.filter(({ inner }) => inner),
      ({ parent }) => parent,
    );
    this.spans = groupBy(spans, (span) => span.parent_span_id);
    this.logs = groupBy(
      logs.filter(({ event }) => !event.startsWith('agenttel.')),
      (log) => log.span_id,
    );
  }

  /** Each is given out once, so spans that name each other as parents cannot loop. */
  of(step: Step): Pick<Trajectory, 'steps' | 'spans' | 'logs'> {
    const steps = descendants(this.steps, step.step, (inner) => inner.step).sort((a, b) => a.step - b.step);
    const spans = descendants(this.spans, step.span_id, (span) => span.span_id);
    // The replay writes its own lines about the call itself.
    const own = take(this.logs, step.span_id).filter(({ event }) => event === 'app.log');
    return { steps, spans: spans.reverse(), logs: [...own, ...spans.flatMap((span) => take(this.logs, span.span_id))] };
  }
}

function take<T>(groups: Map<unknown, T[]>, key: unknown): T[] {
  const group = groups.get(key) ?? [];
  groups.delete(key);
  return group;
}

function descendants<T>(children: Map<unknown, T[]>, root: unknown, idOf: (item: T) => unknown): T[] {
  const found = take(children, root);
  for (const item of found) found.push(...take(children, idOf(item)));
  return found;
}
