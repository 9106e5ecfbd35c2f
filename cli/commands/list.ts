import { timeOf } from '../../src/config/age.js';
import type { Status } from '../../src/format/trajectory/run.js';
import { display } from '../../src/format/values/display.js';
import { isAgenttelError } from '../../src/platform/errors.js';
import { clip, dollars, duration } from '../../src/platform/terminal.js';
import { eachAtOnce } from '../../src/store/at-once.js';
import type { Filter } from '../../src/store/entry.js';
import { namesOf } from '../../src/store/find.js';
import { type Hit, type Search, searchRuns } from '../../src/store/search.js';
import { lookupStores } from '../../src/store/stores.js';
import { gridLines } from '../grid.js';
import { paint, print, printJson, progress, reportError, tell } from '../output.js';

const DEFAULT_ROWS = 20;
const HEADINGS = ['RUN', 'AGENT', 'STATUS', 'STEPS', 'TIME', 'COST', 'INPUT'];

type Filters = {
  agent?: string;
  status?: Status[];
  since?: string;
  until?: string;
  conversation?: string;
  tag?: string[];
};
type Options = Filters & { limit?: number; all?: boolean; json?: boolean };

export async function list({ limit, all, json, ...filters }: Options): Promise<number> {
  progress('Listing runs');
  const search = await searchRuns(filterOf(filters), limit ?? (all || json ? undefined : DEFAULT_ROWS)).finally(() =>
    progress(''),
  );
  const { hits, more, problems } = search;
  if (json) printJson(hits.map(jsonOf));
  else if (hits.length > 0) print(gridLines({ headings: HEADINGS, rows: await rowsOf(search) }, paint).join('\n'));
  else if (Object.keys(filters).length > 0) tell('No run passes these filters.');
  else if (problems.length === 0)
    tell(`No runs yet in ${namesOf(lookupStores())}. Call a function wrapped in agent(), or try \`agenttel demo\`.`);
  if (more && limit === undefined) tell(`These are the latest ${DEFAULT_ROWS}. Add --limit <n> or --all for more.`);
  for (const problem of problems) reportError(problem);
  return problems.length > 0 ? 2 : 0;
}

function filterOf({ agent, status, since, until, conversation, tag }: Filters): Filter {
  const now = Date.now();
  return {
    agent,
    statuses: status,
    since: since === undefined ? undefined : timeOf(since, '--since', now),
    until: until === undefined ? undefined : timeOf(until, '--until', now),
    conversation,
    tags: tag,
  };
}

function jsonOf({ entry: { run_id, agent, status, time, steps, path } }: Hit): object {
  // An import whose source has no time is stored under 1970.
  return { run_id, agent, status, started_at: time === 0 ? null : new Date(time).toISOString(), steps, path };
}

async function rowsOf({ hits, problems }: Search): Promise<string[][]> {
  const details = new Map<Hit, string[]>();
  await eachAtOnce(hits, async (hit) => {
    try {
      const { header, end } = await hit.store.summary(hit.entry.path);
      const time = header.imported && end.duration_ms === 0 ? '-' : duration(end.duration_ms);
      const cost = end.totals.cost_usd === null ? '-' : dollars(end.totals.cost_usd);
      const input = clip(header.input.map(display).join(', '), 48);
      details.set(hit, [time, cost, input]);
      if (details.size % 100 === 0) progress(`Reading ${details.size} of ${hits.length}`);
    } catch (error) {
      if (!isAgenttelError(error) || error.code === 'STORE_FAILED') throw error;
      // A file or object that has gone since it was listed is no problem.
      if (error.code !== 'RUN_NOT_FOUND' && Object(error.cause).code !== 'ENOENT') problems.push(error);
    }
  }).finally(() => progress(''));
  return hits.map((hit) => {
    const { run_id, agent, status, steps } = hit.entry;
    return [run_id, agent, status, String(steps), ...(details.get(hit) ?? [])];
  });
}
