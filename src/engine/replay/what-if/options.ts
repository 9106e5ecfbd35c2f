import type { Derivation, Fault, Step } from '../../../format/trajectory/run.js';
import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import { AgenttelError } from '../../../platform/errors.js';

export const FAULTS: readonly Fault[] = ['429', '500', 'timeout', 'reset', 'malformed'];

export type Live = 'model' | 'tools' | `tool:${string}`;

/** What to alter in a replay. Steps have their numbers in the recording, as `agenttel show` prints them. */
export type WhatIf = {
  /** By step: a tool's result, an HTTP response's JSON body, or a model's text or `{ text, tool_calls }`. */
  set?: Record<number, unknown>;
  /** By step: the fault to inject, once. */
  fail?: Record<number, Fault | 429 | 500>;
  /** What to call for real. */
  live?: Live | Live[];
  /** The first step at which the model is live. The default is the first changed request. */
  from?: number;
  /** The model that live requests ask for, in place of the agent's own. */
  model?: string;
  /** US dollars. A live model call that would go beyond it stops the replay. */
  maxCost?: number;
  /** Pauses before each step, and reads standard input. */
  step?: boolean;
  /** Stops an attached debugger before these steps. */
  break?: number | number[];
};

export function liveOf({ live = [] }: WhatIf = {}): Live[] {
  return [live].flat();
}

/** Only the keys that alter a replay, or `undefined` if there are none. */
export function whatIfIn({ set, fail, live, from, model, maxCost, step, break: stops }: WhatIf): WhatIf | undefined {
  const whatIf = { set, fail, live, from, model, maxCost, step, break: stops };
  return Object.values(whatIf).some((value) => value !== undefined) ? whatIf : undefined;
}

/** The note in a derived run's header. It holds no replacement value: those are in the steps, redacted. */
export function derivationOf(whatIf: WhatIf, parent: string, at: string): Derivation | undefined {
  const some = <T>(list: T[]): T[] | undefined => (list.length > 0 ? list : undefined);
  const set = some(Object.keys(whatIf.set ?? {}).map(Number));
  const fail = some(
    Object.entries(whatIf.fail ?? {}).map(([step, fault]) => ({ step: Number(step), fault: `${fault}` as const })),
  );
  const live = some(liveOf(whatIf));
  return (set ?? fail ?? live) && { parent, at, set, fail, live, from: whatIf.from, model: whatIf.model };
}

/** A step that a replay answers: not a sub-agent, and not inside a tool's body. */
export function isAnswered({ role, inner, answer }: Step): boolean {
  return role !== 'agent' && !inner && answer !== 'missing';
}

export function usage(message: string): AgenttelError {
  return new AgenttelError('BAD_USAGE', message);
}

export function checkFault(fault: unknown): Fault {
  const known = FAULTS.find((name) => name === String(fault));
  if (!known) throw usage(`There is no fault "${fault}". Use one of ${FAULTS.join(', ')}.`);
  return known;
}

export function checkWhatIf(whatIf: WhatIf, recorded: Trajectory): void {
  const { set = {}, fail = {}, from, model, maxCost, break: stops = [] } = whatIf;
  const live = liveOf(whatIf);
  const odd = live.find((part) => !/^(model|tools|tool:.+)$/.test(part));
  if (odd !== undefined) throw usage(`"${odd}" cannot be live. Use model, tools or tool:<name>.`);
  if (!live.includes('model') && (from !== undefined || model !== undefined))
    throw usage('--from and --model are for a live model. Add --live model.');
  if (maxCost !== undefined && live.length === 0) throw usage('--max-cost is for live calls. Add --live model.');
  if (maxCost !== undefined && !(maxCost >= 0)) throw usage('--max-cost takes US dollars, as in --max-cost 0.50.');
  for (const fault of Object.values(fail)) checkFault(fault);
  for (const key of [...Object.keys(set), ...Object.keys(fail), ...[stops].flat()]) checkAnswered(key, recorded);
  if (from !== undefined) stepOf(from, recorded);
}

function stepOf(key: string | number, { steps, header }: Trajectory): Step {
  const found = steps.find(({ step }) => step === Number(key));
  if (found) return found;
  throw usage(`Run ${header.run_id} has no step ${key}. List its steps with \`agenttel show ${header.run_id}\`.`);
}

export function checkAnswered(key: string | number, recorded: Trajectory): void {
  const step = stepOf(key, recorded);
  if (isAnswered(step)) return;
  if (step.inner) throw usage(`Step ${key} ran inside step ${step.parent}, whose body a replay skips. Name that step.`);
  const what = step.role === 'agent' ? 'is a sub-agent, whose code runs again' : 'has no recorded answer';
  throw usage(`Step ${key} ${what}. Name a model, tool or HTTP step.`);
}
