import { AgenttelError } from '../platform/errors.js';
import { shared } from '../platform/shared.js';
import type { Derivation, Log, Metric, Notice, Span, Status, Step as StoredStep, Totals } from './trajectory/run.js';
import type { Trajectory } from './trajectory/trajectory.js';
import { decode } from './values/decode.js';

export type Step = StoredStep<unknown>;

/** A run, with values restored to their types. Changing it changes neither its file nor what is replayed. */
export type Run = {
  readonly run_id: string;
  readonly agent: string;
  readonly status: Status;
  readonly conversation_id: string;
  readonly started_at: string;
  readonly duration_ms: number;
  readonly tags: string[];
  readonly deployment: Record<string, string>;
  /** The argument list. */
  readonly input: unknown[];
  readonly output: unknown;
  readonly error: unknown;
  readonly steps: Step[];
  readonly spans: Span[];
  readonly logs: Log[];
  readonly metrics: Metric[];
  readonly notices: Notice[];
  readonly totals: Totals;
  /** Set for the result of a what-if replay. */
  readonly derived?: Derivation;
  /** The run's file. The result of a replay has none. */
  readonly path: string | undefined;
};

const trajectories = shared('runs', () => new WeakMap<Run, Trajectory>());

/** The fields of a run, with values as they are stored. */
export function fieldsOf({ header, end, steps, spans, logs, metrics, notices, path }: Trajectory): Run {
  const { run_id, agent, conversation_id, started_at, tags, deployment, input } = header;
  const { status, duration_ms, output, error, totals } = end;
  return {
    run_id,
    agent,
    status,
    conversation_id,
    started_at,
    duration_ms,
    tags,
    deployment,
    input,
    output,
    error,
    steps,
    spans,
    logs,
    metrics,
    notices,
    totals,
    ...(header.derived && { derived: header.derived }),
    path,
  };
}

export function toRun(trajectory: Trajectory): Run {
  const { header, end, steps } = trajectory;
  const values = { input: decodeList(header.input), output: decode(end.output), error: decode(end.error) };
  const run: Run = { ...fieldsOf(trajectory), ...values, steps: steps.map(restored) };
  trajectories.set(run, trajectory);
  return run;
}

function decodeList(values: StoredStep['action']['args']): unknown[] {
  const list = decode(values);
  return Array.isArray(list) ? list : [];
}

function restored({ action, observation, ...step }: StoredStep): Step {
  const { result, error, items } = observation;
  return {
    ...step,
    action: action.args ? { ...action, args: decodeList(action.args) } : action,
    observation: {
      ...observation,
      ...(result !== undefined && { result: decode(result) }),
      ...(error !== undefined && { error: decode(error) }),
      ...(items && { items: items.map((item) => decode(item)) }),
    },
  };
}

export function trajectoryOf(run: Run): Trajectory {
  const trajectory = trajectories.get(run);
  if (trajectory) return trajectory;
  const hint =
    run instanceof Promise
      ? 'It is a promise: await it.'
      : 'Pass what record(), loadRun() or replay() gave you, not a copy.';
  throw new AgenttelError('BAD_USAGE', `This is not a run. ${hint}`);
}
