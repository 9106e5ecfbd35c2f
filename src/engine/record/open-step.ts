import { AsyncResource } from 'node:async_hooks';
import type { Action, Observation, Role, Step } from '../../format/trajectory/run.js';
import { real } from '../../platform/real.js';
import type { TracedSpan } from '../../telemetry/span.js';
import type { ActiveRun } from './active-run.js';
import type { Scope } from './scope.js';
import type { Answer, Source } from './world.js';

export type Outcome = Pick<Step, 'observation' | 'chunks' | 'sync'>;

/** A step that has started and not yet finished. */
export class OpenStep implements Source {
  readonly id: string;
  readonly recorded?: string;
  readonly run: ActiveRun;
  readonly after: number | undefined;
  readonly startMs: number;
  readonly startTurn: number;
  /** The turn and time in which its outcome began to arrive. */
  arrival?: { turn: number; ms: number };
  firstChunkMs?: number;
  slowToDigest = false;
  finished = false;
  /** Set once the agent wants no more events. A step that the run's end cut short goes on serving it. */
  closed = false;
  /** What is known so far, should the run end first. */
  soFar: () => Outcome = () => ({ observation: {} });
  private readonly caller = new AsyncResource('agenttel');

  constructor(
    readonly scope: Scope,
    readonly trigger: number,
    readonly role: Role,
    readonly action: Action,
    readonly answer: Answer,
    readonly span: TracedSpan,
    /** Whether the span ends with the step. */
    readonly ownsSpan: boolean,
  ) {
    this.run = scope.run;
    this.id = `s${trigger}`;
    const place = answer.kind === 'live' ? answer.recorded : 'step' in answer ? answer.step : undefined;
    if (place) this.recorded = `s${place.step}`;
    this.after = scope.inner ? undefined : this.run.trigger;
    this.startMs = this.run.elapsed();
    this.startTurn = this.run.order.turn;
  }

  get number(): number {
    return this.trigger;
  }

  /** Hands the agent the step's next event, in a turn of its own. `deliver` runs `outside`; see `relay` for callbacks. */
  post(deliver: () => void): void {
    const arrive = (): void => {
      this.arrival ??= { turn: this.run.order.turn, ms: this.run.elapsed() };
      this.caller.runInAsyncScope(deliver);
    };
    if (!this.scope.inner) this.run.post(this, arrive);
    else if (this.answer.kind !== 'live') real.setImmediate(() => this.closed || arrive());
    else if (!this.closed) arrive();
  }

  /** For a recorded step that has no ending: fails it, but only if the agent turns out to need one. */
  starve(fail: () => void): void {
    this.run.world.starve(this, fail);
  }

  /** `describe` is not called once the run has ended, and a fault in it never reaches the agent. */
  finish(describe: () => Outcome): void {
    this.closed = true;
    this.run.finish(this, describe);
  }

  /** The recorded observation, with this ending in place of its own. */
  recordedWith(ending: Pick<Observation, 'ended' | 'error'>): Outcome | undefined {
    if (!('step' in this.answer)) return undefined;
    const { observation, chunks, sync } = this.answer.step;
    const { ended, error, ...rest } = observation;
    const same = ending.ended === ended && (ending.error === undefined) === (error === undefined);
    return { observation: same ? observation : { ...rest, ...ending }, chunks, sync };
  }
}
