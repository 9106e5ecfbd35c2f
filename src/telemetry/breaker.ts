import { AgenttelError } from '../platform/errors.js';
import { real } from '../platform/real.js';
import { tracedScope } from './port.js';
import { activeSpan } from './span.js';
import { Trace } from './trace.js';

export type BreakerState = 'closed' | 'open' | 'half_open';

export type BreakerOptions = {
  /** The default is `<dependency>-cb`. */
  name?: string;
  /** Failures in a row that open it. The default is 5. */
  failureThreshold?: number;
  /** How long it stays open. The default is 30,000. */
  resetMs?: number;
  /** Successes in a row that close it again. The default is 3. */
  successThreshold?: number;
  /** The clock, in milliseconds since the epoch. */
  now?(): number;
};

/** Stops calls to a dependency that keeps failing. A replay finds it as it was in the recording, and never moves it. */
export class CircuitBreaker {
  readonly name: string;
  private current: BreakerState = 'closed';
  private failures = 0;
  private successes = 0;
  private openedAt = 0;

  /** @internal */
  constructor(
    readonly dependency: string,
    private readonly options: BreakerOptions,
  ) {
    this.name = options.name ?? `${dependency}-cb`;
  }

  get state(): BreakerState {
    return this.recorded(() => this.current);
  }

  /** Makes the call, or rejects with the code `CIRCUIT_OPEN` while the breaker is open. */
  async call<T>(work: () => T): Promise<Awaited<T>> {
    const replaying = tracedScope()?.run.world.sealed ?? false;
    if (this.recorded(() => (replaying ? 'closed' : this.admit())) === 'open') {
      throw new AgenttelError(
        'CIRCUIT_OPEN',
        `The circuit breaker ${this.name} is open, so ${this.dependency} was not called. Try again later.`,
      );
    }
    try {
      const result = await work();
      if (!replaying) this.succeeded();
      return result;
    } catch (error) {
      if (!replaying) this.failed();
      throw error;
    }
  }

  /** The state outlives any one run, so a run reads it as it does the clock. */
  private recorded(live: () => BreakerState): BreakerState {
    const scope = tracedScope();
    return scope && !scope.inner ? scope.run.read('breaker', encodeURIComponent(this.name), live) : live();
  }

  private admit(): BreakerState {
    if (this.current === 'open' && this.now() - this.openedAt >= (this.options.resetMs ?? 30_000))
      this.move('half_open');
    return this.current;
  }

  private succeeded(): void {
    if (this.current === 'closed') this.failures = 0;
    if (this.current !== 'half_open' || ++this.successes < (this.options.successThreshold ?? 3)) return;
    this.failures = 0;
    this.move('closed');
  }

  private failed(): void {
    if (this.current === 'open') return;
    if (++this.failures >= (this.options.failureThreshold ?? 5) || this.current === 'half_open') this.move('open');
  }

  private move(state: BreakerState): void {
    const time = this.now();
    const body = {
      name: this.name,
      previous_state: this.current,
      new_state: state,
      failure_count: this.failures,
      dependency: this.dependency,
    };
    this.current = state;
    this.successes = 0;
    this.openedAt = time;
    const span = activeSpan();
    const trace = span?.trace ?? new Trace();
    if (!trace.engine) return;
    if (state === 'closed') trace.engine.dependencies.recoveredAt = time;
    trace.emit({ name: 'agenttel.circuit_breaker.state_change', level: 'warn', time, body }, span);
  }

  private now(): number {
    return (this.options.now ?? real.now)();
  }
}

/**
 * A circuit breaker for one dependency.
 *
 * @example const payments = circuitBreaker('payments'); await payments.call(() => charge(order));
 */
export function circuitBreaker(dependency: string, options: BreakerOptions = {}): CircuitBreaker {
  return new CircuitBreaker(dependency, options);
}
