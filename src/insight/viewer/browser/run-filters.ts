import type { RunRow } from '../views.js';
import { matcher } from './figures.js';

const UNITS = new Map([
  ['m', 60_000],
  ['h', 3_600_000],
  ['d', 86_400_000],
]);

const ORDERS = new Map<string, (run: RunRow) => number | string>([
  ['status', (run) => run.status],
  ['agent', (run) => run.agent],
  ['started', (run) => Date.parse(run.started_at)],
  ['steps', (run) => run.steps],
  ['time', (run) => run.duration_ms],
  ['tokens', (run) => run.tokens],
  ['cost', (run) => run.cost_usd ?? -1],
]);

export const FILTERS = ['q', 'agent', 'status', 'tag', 'since', 'ids'];
export const NEWEST_FIRST = '-started';

/** The runs that the address asks for, in its order. */
export function chosen(runs: RunRow[], query: URLSearchParams, now: number): RunRow[] {
  const [search, agent, status, tag, since, ids] = FILTERS.map((name) => query.get(name) ?? '');
  const matches = matcher(search ?? '');
  const earliest = since ? startOf(since, now) : undefined;
  const wanted = new Set(ids?.split(','));
  const kept = runs.filter(
    (run) =>
      (!ids || wanted.has(run.run_id)) &&
      (!agent || run.agent === agent) &&
      (!status || run.status === status) &&
      (!tag || run.tags.includes(tag)) &&
      (earliest === undefined || Date.parse(run.started_at) >= earliest) &&
      (!search ||
        matches(
          [run.run_id, run.agent, run.input, run.outcome, run.conversation_id, run.facts, ...run.tags].join(' '),
        )),
  );
  return sorted(kept, query.get('sort') ?? NEWEST_FIRST);
}

function startOf(since: string, now: number): number {
  const unit = UNITS.get(since.slice(-1));
  return unit ? now - Number(since.slice(0, -1)) * unit : Date.parse(since);
}

function sorted(runs: RunRow[], order: string): RunRow[] {
  const keyOf = ORDERS.get(order.replace(/^-/, ''));
  if (!keyOf) return runs;
  const sign = order.startsWith('-') ? -1 : 1;
  return runs
    .map((run) => ({ run, key: keyOf(run) }))
    .sort((a, b) => sign * (Number(a.key > b.key) - Number(a.key < b.key)))
    .map(({ run }) => run);
}
