import type { AgentTelEvent } from '../events.js';
import { Recent, slide } from './recent.js';

const WINDOW = 20;
const LEAST_CALLS = 5;
const CASCADE = { dependencies: 3, withinMs: 60_000 };

export type Health = 'healthy' | 'degraded' | 'unhealthy';
export type Dependency = {
  state: Health;
  since: number;
  errorRate: number;
  calls: { failed: boolean; latency: number }[];
};

/** The health of everything that the service calls, from its latest calls. */
export class Dependencies {
  /** When a dependency last became healthy, or a breaker closed. */
  recoveredAt: number | undefined;
  readonly all = new Recent<Dependency>(1000, () => ({ state: 'healthy', since: 0, errorRate: 0, calls: [] }));
  /** The few that failed last are enough to tell a cascade. */
  private readonly failures = new Recent<{ time: number }>(CASCADE.dependencies, () => ({ time: 0 }));
  private cascading = false;

  add(name: string, failed: boolean, latency: number, time: number): AgentTelEvent | undefined {
    const dependency = this.all.use(name);
    const { calls, state: previous } = dependency;
    slide(calls, { failed, latency }, WINDOW);
    if (failed) this.failures.use(name).time = time;
    const rate = calls.filter((call) => call.failed).length / calls.length;
    dependency.errorRate = rate;
    const state: Health =
      calls.length < LEAST_CALLS || rate <= 0.1 ? 'healthy' : rate <= 0.5 ? 'degraded' : 'unhealthy';
    if (state === previous) return undefined;
    Object.assign(dependency, { state, since: time });
    if (state === 'healthy') this.recoveredAt = time;
    const body = { dependency: name, previous_state: previous, current_state: state, error_rate: rate };
    return { name: 'agenttel.dependency.state_change', level: 'warn', time, body };
  }

  isCascading(time: number): boolean {
    return (
      this.failures.entries().filter(([, failure]) => time - failure.time <= CASCADE.withinMs).length >=
      CASCADE.dependencies
    );
  }

  cascadeBegins(time: number): boolean {
    const before = this.cascading;
    this.cascading = this.isCascading(time);
    return this.cascading && !before;
  }

  /** The one in the worst state, and among equals the one that got there last. */
  worst(): ({ name: string } & Dependency) | undefined {
    const rank = ({ state }: Dependency): number => Number(state === 'unhealthy');
    const [found] = this.all
      .entries()
      .filter(([, { state }]) => state !== 'healthy')
      .sort(([, a], [, b]) => rank(b) - rank(a) || b.since - a.since);
    return found && { name: found[0], ...found[1] };
  }
}
