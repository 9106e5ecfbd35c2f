import { errorOf } from '../../../format/diff/step-findings.js';
import { actionDigest, digest } from '../../../format/trajectory/digest.js';
import type { Action, Fault, Role, Step } from '../../../format/trajectory/run.js';
import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import { wildcards } from '../../../platform/patterns.js';
import { checkAnswered, checkFault, FAULTS, isAnswered, usage, type WhatIf } from './options.js';

export type FaultVerdict = 'survived' | 'changed' | 'failed' | 'unrecorded' | 'repeated' | 'hung' | 'not_reached';

export type FaultResult = {
  step: number;
  role: Role;
  name: string;
  fault: Fault;
  verdict: FaultVerdict;
  /** Calls with side effects that the fault made the agent make again. */
  repeated: string[];
  /** A later request differed, and got the answer recorded for the old one. A real model might answer otherwise. */
  reused_answers: boolean;
  /** How much longer the run took, on the replay's clock. */
  delay_ms: number;
};

export type FaultOptions = {
  /** The default is all five. */
  faults?: (Fault | 429 | 500)[];
  /** The default is every model, tool and HTTP step. */
  steps?: number[];
  /** Names of calls that may be made twice, with `*` as a wildcard. They add to `replay.safe-to-repeat`. */
  safeToRepeat?: string[];
};

/** Replays the run once for each of these, and gives the results in the same order. */
export type Attempts = (whatIfs: WhatIf[]) => Promise<Trajectory[]>;

/** Tries each fault at each step, and compares each result with a replay that had no fault. */
export async function sweepFaults(
  recorded: Trajectory,
  attempts: Attempts,
  { faults = [...FAULTS], steps, safeToRepeat }: FaultOptions,
): Promise<FaultResult[]> {
  for (const step of steps ?? []) checkAnswered(step, recorded);
  const trials = recorded.steps
    .filter((step) => (steps ? steps.includes(step.step) : isAnswered(step) && /^(model|tool|http)$/.test(step.role)))
    .flatMap((step) => faults.map((fault) => ({ step, fault: checkFault(fault) })));
  if (trials.length === 0) throw usage(`Run ${recorded.header.run_id} has no model, tool or HTTP step to fail.`);
  const [baseline] = await attempts([{}]);
  if (!baseline || baseline.end.status === 'incomplete' || baseline.steps.some(isUnanswered))
    throw usage(`Run ${recorded.header.run_id} does not replay to its end even with no fault. Record it again.`);
  const results = await attempts(trials.map(({ step, fault }) => ({ fail: { [step.step]: fault } })));
  const isSafe = wildcards(safeToRepeat);
  return trials.map(({ step, fault }, index) => {
    const result = results[index] ?? baseline;
    const repeated = repeatsIn(result, baseline, fault).filter((name) => !isSafe(name));
    return {
      step: step.step,
      role: step.role,
      name: step.action.name,
      fault,
      verdict: verdictOf(result, baseline, repeated),
      repeated,
      reused_answers: nearestIn(result) > nearestIn(baseline),
      delay_ms: Math.max(0, Math.round(result.end.duration_ms - baseline.end.duration_ms)),
    };
  });
}

/** A hang or a repeated side effect is a fault of the agent, whatever it is for. */
export function isHarmful({ verdict }: FaultResult): boolean {
  return verdict === 'hung' || verdict === 'repeated';
}

function verdictOf({ end, steps }: Trajectory, baseline: Trajectory, repeated: string[]): FaultVerdict {
  if (repeated.length > 0) return 'repeated';
  if (end.status === 'incomplete') return 'hung';
  if (!steps.some(({ answer }) => answer === 'fault')) return 'not_reached';
  if (steps.some(isUnanswered)) return 'unrecorded';
  const ending = ({ status, output = null, error }: Trajectory['end']): string =>
    digest([status, output, errorOf(error, false) ?? null]);
  if (ending(end) === ending(baseline.end)) return 'survived';
  return end.status === 'failure' ? 'failed' : 'changed';
}

function isUnanswered({ answer, role }: Step): boolean {
  return answer === 'missing' && role !== 'agent';
}

function nearestIn({ steps }: Trajectory): number {
  return steps.filter(({ answer, role }) => answer === 'nearest' && role !== 'agent').length;
}

/** A call that got a 429 was turned away. After any other fault, it may have taken effect. */
function repeatsIn(result: Trajectory, baseline: Trajectory, fault: Fault): string[] {
  const acts = ({ role, inner, action }: Step): boolean =>
    !inner && (role === 'tool' || (role === 'http' && !/^(GET|HEAD|OPTIONS)$/.test(action.method ?? '')));
  const made = result.steps.filter((step) => acts(step) && !(step.answer === 'fault' && fault === '429'));
  const beyondBaseline = (keyOf: (action: Action) => string): Step[] => {
    const left = new Map<string, number>();
    for (const { action } of baseline.steps.filter(acts)) left.set(keyOf(action), (left.get(keyOf(action)) ?? 0) + 1);
    return made.filter(({ action }) => {
      const allowed = left.get(keyOf(action)) ?? 1;
      left.set(keyOf(action), allowed - 1);
      return allowed <= 0;
    });
  };
  // By name too, because a retry may carry a new time or attempt number.
  const again = [...beyondBaseline(actionDigest), ...beyondBaseline(({ name }) => name)];
  return [...new Set(again.map(({ action }) => action.name))];
}
