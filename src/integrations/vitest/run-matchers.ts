import type { AnyFunction } from '../../engine/record/agent.js';
import type { FaultOptions, FaultVerdict } from '../../engine/replay/what-if/fault-sweep.js';
import { faultsText } from '../../engine/replay/what-if/text.js';
import { type Run, trajectoryOf } from '../../format/run.js';
import { display } from '../../format/values/display.js';
import { AgenttelError } from '../../platform/errors.js';
import { isObject } from '../../platform/json.js';
import { clip, inert } from '../../platform/terminal.js';
import { type ReplayOptions, replay } from '../../review/api.js';
import { formatText } from '../../review/reports/text.js';
import { replayFaults } from '../../review/what-if.js';

export type SequenceMode = 'strict' | 'unordered' | 'subset' | 'superset';
export type Limits = { steps?: number; tokens?: number; costUsd?: number };

export type SurvivalOptions = FaultOptions & { allow?: FaultVerdict[] };

export type MatcherContext = {
  isNot: boolean;
  equals(a: unknown, b: unknown, testers?: never[]): boolean;
  utils: { iterableEquality: unknown; printExpected(value: unknown): string };
};
export type Result = { pass: boolean; message(): string; actual?: unknown; expected?: unknown };

function misuse(message: string): AgenttelError {
  return new AgenttelError('BAD_USAGE', message);
}

export async function toReplay(
  this: MatcherContext,
  agentFn: AnyFunction,
  ref: Run | string,
  options?: ReplayOptions,
): Promise<Result> {
  if (typeof agentFn !== 'function') throw misuse('toReplay() is for the agent, as in expect(support).toReplay(run).');
  const { diff } = await replay(ref, agentFn, options);
  const label = typeof ref === 'string' ? ref : ref.run_id;
  return {
    pass: diff.passed,
    message: () => (this.isNot ? `Expected drift from ${label}, but there is none.` : formatText(diff, label)),
  };
}

export async function toSurviveFaults(
  this: MatcherContext,
  agentFn: AnyFunction,
  ref: Run | string,
  { allow = [], ...options }: SurvivalOptions = {},
): Promise<Result> {
  if (typeof agentFn !== 'function')
    throw misuse('toSurviveFaults() is for the agent, as in expect(support).toSurviveFaults(run).');
  const results = await replayFaults(ref, agentFn, options);
  return {
    pass: results.every(({ verdict }) => verdict === 'survived' || allow.includes(verdict)),
    message: () => `Expected the agent ${this.isNot ? 'not ' : ''}to survive every fault.\n\n${faultsText(results)}`,
  };
}

function callsIn(run: Run): string {
  const calls = trajectoryOf(run).steps.filter(({ role }) => role === 'tool');
  const lines = calls.map(
    ({ step, action }) =>
      `\n  step ${step}: ${clip(inert(`${action.name}(${action.args?.map(display).join(', ')})`), 200)}`,
  );
  return calls.length > 0 ? `The run called:${lines.join('')}` : 'The run called no tool.';
}

export function toHaveCalledTool(this: MatcherContext, run: Run, name: string, ...args: unknown[]): Result {
  trajectoryOf(run);
  const equal = (actual: unknown[]): boolean => this.equals(actual, args, [this.utils.iterableEquality as never]);
  const pass = run.steps.some(
    ({ role, action }) =>
      role === 'tool' &&
      action.name === name &&
      (args.length === 0 || equal((action.args ?? []).slice(0, args.length))),
  );
  const wanted = `${name}${args.length > 0 ? ` with ${args.map((arg) => this.utils.printExpected(arg)).join(', ')}` : ''}`;
  return { pass, message: () => `Expected ${this.isNot ? 'no' : 'a'} call of ${wanted}. ${callsIn(run)}` };
}

/** Whether `some` can be taken out of `all`, counting repeats. */
function isWithin(some: string[], all: string[]): boolean {
  const left = [...all];
  return some.every((name) => left.includes(name) && left.splice(left.indexOf(name), 1));
}

const MODES: Record<SequenceMode, { holds(called: string[], names: string[]): boolean; wording: string }> = {
  strict: {
    holds: (called, names) => called.length === names.length && called.every((name, at) => name === names[at]),
    wording: 'exactly these, in this order',
  },
  unordered: {
    holds: (called, names) => called.length === names.length && isWithin(called, names),
    wording: 'exactly these, in any order',
  },
  subset: { holds: isWithin, wording: 'among these' },
  superset: { holds: (called, names) => isWithin(names, called), wording: 'at least these' },
};

export function toHaveToolSequence(
  this: MatcherContext,
  run: Run,
  names: string[],
  { mode = 'strict' }: { mode?: SequenceMode } = {},
): Result {
  if (!Array.isArray(names)) throw misuse("toHaveToolSequence() takes a list of names, as in ['search', 'book'].");
  if (!Object.hasOwn(MODES, mode)) throw misuse(`"${mode}" is no mode. Use ${Object.keys(MODES).join(', ')}.`);
  const called = trajectoryOf(run).steps.flatMap(({ role, action }) => (role === 'tool' ? [action.name] : []));
  const { holds, wording } = MODES[mode];
  return {
    pass: holds(called, names),
    message: () =>
      `Expected the tool calls ${this.isNot ? 'not ' : ''}to be ${wording}: ${names.join(', ') || '(none)'}. ${callsIn(run)}`,
  };
}

export function toStayWithin(this: MatcherContext, run: Run, limits: Limits): Result {
  const { totals } = trajectoryOf(run).end;
  const used = new Map([
    ['steps', totals.steps],
    ['tokens', totals.input_tokens + totals.output_tokens],
    ['costUsd', totals.cost_usd ?? 0],
  ]);
  const given = isObject(limits) ? Object.entries(limits).filter(([, limit]) => limit !== undefined) : [];
  if (
    given.length === 0 ||
    given.some(([key, limit]) => !used.has(key) || typeof limit !== 'number' || Number.isNaN(limit))
  ) {
    throw misuse('toStayWithin() takes numbers for steps, tokens or costUsd.');
  }
  const over = given.filter(([key, limit]) => (used.get(key) ?? 0) > Number(limit));
  if (over.length === 0) checkKnown(run, limits);
  const figures = (over.length > 0 ? over : given)
    .map(([key, limit]) => `${key} ${used.get(key)}, limit ${limit}`)
    .join('; ');
  return {
    pass: over.length === 0,
    message: () => `Expected the run to ${this.isNot ? 'exceed' : 'stay within'} its limits: ${figures}.`,
  };
}

/** An unknown figure is not a small one. */
function checkKnown({ steps }: Run, { tokens, costUsd }: Limits): void {
  const answered = steps.filter(({ role, observation }) => role === 'model' && (observation.status ?? 500) < 300);
  const uncounted = answered.find(
    ({ observation: { usage } }) => usage?.input_tokens == null && usage?.output_tokens == null,
  );
  if (uncounted && (tokens !== undefined || costUsd !== undefined)) {
    throw misuse(
      `Step ${uncounted.step} has no token counts, so the limit cannot be checked. For an OpenAI stream, set stream_options.include_usage.`,
    );
  }
  const unpriced = answered.find(({ observation }) => typeof observation.cost_usd !== 'number');
  if (unpriced && costUsd !== undefined) {
    throw misuse(
      `The price of ${unpriced.observation.model} is unknown, so the limit cannot be checked. Add it under prices in agenttel.yml, and record again.`,
    );
  }
}
