import type { Precedent } from '../../format/redact/redactor.js';
import type { Action, Observation, ReadKind, ReadValue, Role, Span, Step } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import type { Json, JsonObject } from '../../platform/json.js';
import type { ActiveRun } from './active-run.js';
import type { WireRequest } from './requests/describe-request.js';
import type { Control, Send, Sink } from './requests/exchange.js';

/** Where outside events come from: a step, a timer, an abort signal, the reader of the run's output, or its end. */
export type Source = {
  id: string;
  /** In a replay, the source in the recording whose place in the order this one takes. */
  recorded?: string;
  /** The step that is the cause of whatever the agent does on these events. */
  trigger?: number;
  /** The agent needs real time to take in each event, as it does to decompress. */
  slowToDigest?: boolean;
  readonly closed: boolean;
};

export type Timer = Source & {
  delay: number;
  repeats: boolean;
  caller: string;
  /** Whether the agent lets it keep the process alive. */
  referenced(): boolean;
};

export type Answer =
  /** `recorded` is the step whose place in the order it takes. `send` stands in for the agent's own transport. */
  | { kind: 'live'; recorded?: Step; send?(request: WireRequest, sink: Sink, by?: Send): Control }
  | { kind: 'exact' | 'nearest'; step: Step; observation(): Observation }
  | { kind: 'missing'; error: Error; sync: boolean | undefined };

/** How a replay's step says where its answer came from. */
export function markOf(answer: Answer): Step['answer'] {
  if (answer.kind !== 'exact') return answer.kind;
  return answer.step.answer === 'live' ? undefined : answer.step.answer;
}

/**
 * The one seam: all that a run takes from outside comes through here. The live world does the thing, and a
 * recorded world looks it up. Both hand over one event at a time, with microtasks drained in between.
 */
export interface World {
  readonly sealed: boolean;
  /** Some calls of a sealed world are live, so credentials are renewed for real. */
  readonly signsIn?: boolean;
  readonly precedent?: Precedent;
  /** What a replay answers from. */
  readonly recorded?: Trajectory;
  attach(run: ActiveRun): void;
  /** Milliseconds since the run started. */
  elapsed(): number;
  /** Finds who answers an action, and gives the action as it is to be stored. */
  answer(role: Role, action: Action, inner: boolean): { action: Action; answer: Answer };
  finished?(step: Step): void;
  /** A value of the agent's own, with generated ids and placeholders named as in the recorded value. */
  align(value: Json, recorded: Json | undefined): Json;
  /** The value with which the recorded run ended. */
  ending(key: 'output' | 'error'): Json | undefined;
  /** What the recorded program looked up while it started. */
  readonly setup: JsonObject;
  /** The steps, spans and logs from inside a recorded step's body. */
  inside(step: Step): Pick<Trajectory, 'steps' | 'spans' | 'logs'>;
  /** The recorded run's own span, whose ids a replay takes over. */
  readonly rootSpan?: Span;
  read(kind: ReadKind, caller: string, live: () => ReadValue): ReadValue;
  /** Random bytes were drawn. They are never stored. */
  drewBytes(): void;
  post(source: Source, deliver: () => void): void;
  /** The source has nothing more to give. `fail` is for when the agent can go no further without it. */
  starve(source: Source, fail: () => void): void;
  /** Takes charge of a timer. Returns what to do when the real one is due, or nothing if no real one is wanted. */
  arm(timer: Timer, fire: () => void): (() => void) | undefined;
  /** The agent has left the recorded path, so there is no point in waiting for it to follow. */
  diverge(): void;
  /** Fires the timers that the app has left, if due within `withinMs`. Calls `done` at once if there are none. */
  linger?(withinMs: number, done: () => void): void;
  close(): void;
}
