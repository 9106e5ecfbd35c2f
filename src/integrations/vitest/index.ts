import { beforeEach, chai, expect } from 'vitest';
import '../../index.js';
import { installEarly } from '../../engine/boundaries/install.js';
import { supplyApiKeys } from '../../engine/replay/credentials.js';
import { type Run, trajectoryOf } from '../../format/run.js';
import type { ReplayOptions } from '../../review/api.js';
import {
  type Limits,
  type SequenceMode,
  type SurvivalOptions,
  toHaveCalledTool,
  toHaveToolSequence,
  toReplay,
  toStayWithin,
  toSurviveFaults,
} from './run-matchers.js';
import { snapshotOf } from './snapshot.js';
import { toHaveEvent, toHaveSpan, toSatisfyContract } from './telemetry-matchers.js';

export * from './assertions.js';
export { Collector } from './collector.js';
export { recordOnce, testRuns } from './test-runs.js';

export interface AgenttelMatchers {
  /** Replays the run with this agent, and fails on drift. Await it. */
  toReplay(run: Run | string, options?: ReplayOptions): Promise<void>;
  /** Each fault at each step leaves the output as it was, or has one of the verdicts in `allow`. Await it. */
  toSurviveFaults(run: Run | string, options?: SurvivalOptions): Promise<void>;
  /** Compares the run's behaviour, free of ids and times, with a stored snapshot. */
  toMatchTrajectorySnapshot(hint?: string): void;
  /** The run called this tool, with these arguments if any are given. Asymmetric matchers work. */
  toHaveCalledTool(name: string, ...args: unknown[]): void;
  /**
   * The run's tool calls are these: in this order (`strict`, the default), in any order (`unordered`), among these
   * (`subset`), or at least these (`superset`).
   */
  toHaveToolSequence(names: string[], options?: { mode?: SequenceMode }): void;
  /** The run used no more than this. `tokens` is input plus output. */
  toStayWithin(limits: Limits): void;
  /** A run, collector, in-memory exporter or list has a span of this name, with at least these attributes. */
  toHaveSpan(name: string, attributes?: Record<string, unknown>): void;
  /** Likewise for an AgentTel event with at least these fields in its body, or any line of a run's log stream. */
  toHaveEvent(name: string, body?: Record<string, unknown>): void;
  /** The run, or list of runs, passes `agenttel check`. The default contract is `.observability/service.yaml`. */
  toSatisfyContract(path?: string): void;
}

// Its type parameters differ between major versions. They all have defaults, so naming none merges with each.
declare module 'vitest' {
  interface Matchers extends AgenttelMatchers {}
}

expect.extend({
  toReplay,
  toSurviveFaults,
  toHaveCalledTool,
  toHaveToolSequence,
  toStayWithin,
  toHaveSpan,
  toHaveEvent,
  toSatisfyContract,
});

// On the assertion itself, which knows its test, so that vitest's own snapshot matcher does the rest.
chai.Assertion.addMethod('toMatchTrajectorySnapshot', function (this: Chai.AssertionStatic, hint?: string) {
  chai.util.flag(this, 'object', snapshotOf(trajectoryOf(chai.util.flag(this, 'object'))));
  return Reflect.get(this, 'toMatchSnapshot').call(this, hint);
});

// A client that is built when the agent's module is imported needs a key even to start.
supplyApiKeys();
// msw and nock replace `fetch` in `beforeAll`. A client built after that must hold ours.
beforeEach(() => installEarly());
