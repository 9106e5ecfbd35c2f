import { AgenttelError } from '../../../platform/errors.js';
import type { Health } from '../../../telemetry/detection/dependencies.js';
import { namesOf } from '../../../telemetry/detection/observed.js';
import { isInvocation } from '../../../telemetry/names.js';
import { type Figures, figuresOf, grouped, mean, percent, rounded } from './figures.js';
import type { Call, View } from './view.js';

export const LEAST_REQUESTS = 5;
const LEAST_DEPENDENCY_CALLS = 3;
const SLO_TIERS: [most: number, status: string][] = [
  [0.1, 'VIOLATED'],
  [0.25, 'WARNING'],
  [0.5, 'AT RISK'],
];

type Status = 'HEALTHY' | 'DEGRADED' | 'CRITICAL' | 'NO_DATA';
type Issue = { severity: 'CRITICAL' | 'DEGRADED'; text: string };
type Usual = { source: 'static' | 'rolling'; p50_ms?: number; p99_ms?: number; error_rate?: number };
export type OperationHealth = Figures & { name: string; deviation: string; baseline: Usual | null };
type DependencyHealth = { name: string; state: Health; calls: number; error_rate: number; mean_ms: number };
type Slo = ReturnType<typeof slosOf>[number];

/** The service in the window that starts at `since`. Every list is worst first. */
export type Assessment = {
  view: View;
  since: number;
  recent: Call[];
  status: Status;
  issues: Issue[];
  operations: OperationHealth[];
  dependencies: DependencyHealth[];
  slos: Slo[];
};

export function assess(view: View, windowMinutes: number): Assessment {
  const since = Math.max(0, view.now - windowMinutes * 60_000);
  const recent = view.calls.filter(({ end }) => end > since);
  const operations = [...grouped(view.calls, ({ operation }) => operation)]
    .map(([name, calls]) => operationHealth(view, name, calls, since))
    .filter(({ requests }) => requests > 0)
    .sort(worstFirst);
  const dependencies = dependenciesOf(view, recent);
  const slos = slosOf(view);
  const issues = issuesOf(operations, dependencies, slos);
  return { view, since, recent, status: statusOf(issues, recent), issues, operations, dependencies, slos };
}

export function statusOf(issues: Issue[], calls: Call[]): Status {
  return issues[0]?.severity ?? (calls.length > 0 ? 'HEALTHY' : 'NO_DATA');
}

export function issuesOf(operations: (Figures & { name: string })[], called: DependencyHealth[], slos: Slo[]): Issue[] {
  const issue = (critical: boolean, text: string): Issue => ({ severity: critical ? 'CRITICAL' : 'DEGRADED', text });
  return [
    ...operations
      .filter(({ requests, error_rate }) => requests >= LEAST_REQUESTS && error_rate > 0.01)
      .map((one) => issue(one.error_rate > 0.1, `${one.name} failed in ${one.errors} of ${one.requests} calls.`)),
    ...called
      .filter(({ calls, error_rate }) => calls >= LEAST_DEPENDENCY_CALLS && error_rate > 0.5)
      .map((one) => issue(false, `The dependency ${one.name} failed in ${percent(one.error_rate)} of its calls.`)),
    ...slos
      .filter(({ budget_remaining: left }) => left <= 0.5)
      .map(({ name, budget_remaining: left }) =>
        issue(left <= 0.1, `The objective ${name} has ${percent(left)} of its budget left.`),
      ),
  ].sort((a, b) => Number(b.severity === 'CRITICAL') - Number(a.severity === 'CRITICAL'));
}

function operationHealth(view: View, name: string, calls: Call[], since: number): OperationHealth {
  const figures = figuresOf(calls.filter(({ end }) => end > since));
  const baseline = usualOf(
    view,
    name,
    calls.filter(({ end }) => end <= since),
  );
  const ratio = baseline?.p50_ms ? (figures.p50_ms ?? 0) / baseline.p50_ms : 0;
  return { name, ...figures, deviation: ratio > 5 ? 'critical' : ratio > 2 ? 'elevated' : 'normal', baseline };
}

/** The engine's rolling baseline learns from an incident too, so it counts only where the earlier calls are too few. */
export function usualOf({ engine }: View, name: string, earlier: Call[]): Usual | null {
  const {
    source,
    'rolling-min-samples': least = 10,
    'rolling-window-size': size = 1000,
  } = engine.config.baselines ?? {};
  const { p50, p99, errorRate } = engine.registered.find(name) ?? {};
  const fixed: Usual | undefined =
    (p50 ?? p99 ?? errorRate) === undefined
      ? undefined
      : { source: 'static', p50_ms: p50, p99_ms: p99, error_rate: errorRate };
  const before = figuresOf(earlier.slice(-size));
  const learned = engine.operations.peek(name)?.baseline;
  let rolling: Usual | undefined;
  if (before.requests - before.errors >= least) {
    rolling = {
      source: 'rolling',
      p50_ms: before.p50_ms ?? 0,
      p99_ms: before.p99_ms ?? 0,
      error_rate: before.error_rate,
    };
  } else if (learned && learned.samples >= least) {
    const [p50_ms, p99_ms] = [0.5, 0.99].map((fraction) => rounded(learned.percentile(fraction), 2));
    rolling = { source: 'rolling', p50_ms, p99_ms };
  }
  return (source === 'rolling' ? (rolling ?? fixed) : (fixed ?? rolling)) ?? null;
}

/** Among equals an agent comes before its own steps, since that is what users see. */
function worstFirst(a: OperationHealth, b: OperationHealth): number {
  const marks = ({ requests, errors, error_rate, deviation, name }: OperationHealth): number[] => [
    Number(requests >= LEAST_REQUESTS && errors > 0),
    error_rate,
    Number(deviation === 'critical'),
    Number(deviation === 'elevated'),
    Number(isInvocation(name)),
    requests,
  ];
  const [first, second] = [marks(a), marks(b)];
  return second.map((mark, index) => mark - (first[index] ?? 0)).find(Boolean) ?? 0;
}

export function dependenciesOf({ engine }: View, calls: Call[]): DependencyHealth[] {
  return [...grouped(calls, ({ dependency }) => dependency)]
    .map(([name, own]) => ({
      name,
      state: engine.dependencies.all.peek(name)?.state ?? 'healthy',
      calls: own.length,
      error_rate: figuresOf(own).error_rate,
      mean_ms: rounded(mean(own.map(({ latency }) => latency)), 2),
    }))
    .sort((a, b) => b.error_rate - a.error_rate);
}

/** The calls of an operation, and all that were made inside them. */
export function callsWithin(calls: Call[], operation: string): Call[] {
  const children = grouped(calls, ({ parent }) => parent);
  const found = new Set(calls.filter((call) => call.operation === operation));
  for (const { id } of found) for (const child of children.get(id) ?? []) found.add(child);
  return [...found];
}

function slosOf({ engine, now }: View) {
  return engine.objectives
    .map((objective) => objective.budget(now))
    .sort((a, b) => b.burnRate - a.burnRate || Number(a.total === 0) - Number(b.total === 0))
    .map(({ name, operation, target, total, failed, remaining, burnRate }) => ({
      name,
      operation,
      status: total === 0 ? 'NO DATA' : (SLO_TIERS.find(([most]) => remaining <= most)?.[1] ?? 'HEALTHY'),
      target,
      actual: rounded(1 - failed / (total || 1), 9),
      budget_remaining: remaining,
      burn_rate: burnRate,
      total_requests: total,
      failed_requests: failed,
    }));
}

/** Whether a name in the settings or from a caller stands for the operation: in full, or its agent's or tool's name. */
export function standsFor(name: string, operation: string): boolean {
  const names = namesOf(operation);
  return names.includes(name) || (names.length > 1 && operation === `${names[1]} ${name}`);
}

/** The operation that the caller means, or with no name the one that is doing worst. */
export function operationIn({ view, operations, since }: Assessment, name?: string): OperationHealth {
  if (name === undefined && operations[0]) return operations[0];
  const known = grouped(view.calls, ({ operation }) => operation);
  const matches =
    name === undefined ? [] : known.has(name) ? [name] : [...known.keys()].filter((one) => standsFor(name, one));
  const [only] = matches;
  if (only !== undefined && matches.length === 1) return operationHealth(view, only, known.get(only) ?? [], since);
  const choices = JSON.stringify((only ? matches : [...known.keys()]).slice(0, 20));
  const cause =
    name === undefined
      ? 'No operation was called in the window.'
      : `"${name}" names ${only ? 'several operations' : 'no operation'}.`;
  const next = known.size > 0 ? `Give one of ${choices}.` : 'No span has been recorded yet.';
  throw new AgenttelError('BAD_USAGE', `${cause} ${next}`);
}
