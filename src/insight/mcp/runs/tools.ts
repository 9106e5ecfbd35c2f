import pLimit from 'p-limit';
import { z } from 'zod';
import { timeOf } from '../../../config/age.js';
import { diffWithSettings } from '../../../config/diff.js';
import { settings } from '../../../config/settings.js';
import { AgenttelError } from '../../../platform/errors.js';
import type { Json } from '../../../platform/json.js';
import { real } from '../../../platform/real.js';
import { clip } from '../../../platform/terminal.js';
import { replayInChildren } from '../../../review/batch/replay-in-children.js';
import { STATUSES } from '../../../store/entry.js';
import { RUN_ID } from '../../../store/run-id.js';
import { searchRuns } from '../../../store/search.js';
import { runQuery } from '../../analytics/query.js';
import { TABLE_NAMES } from '../../analytics/tables/schema.js';
import { defineTool, type Tool, wholeNumber } from '../tool.js';
import { describeDiff, describeRun, describeWhole, paged, startedAt } from './describe.js';
import { fileOf, readStored } from './stored.js';

const QUERY_MS = 20_000;
const CELL = 2000;

const run = z
  .string()
  .regex(RUN_ID, 'Give a run id, a unique prefix of one, or "latest". Paths and URLs are not accepted')
  .describe('A run id, a unique prefix of one, or "latest".');
const page = {
  offset: wholeNumber(0, 1e9).default(0).describe('The next_offset of the page before.'),
  limit: wholeNumber(1, 200).default(20),
};
const time = z.string().optional().describe('An age such as 90m or 7d, or an ISO date.');

/** Each replay is a process, and a caller may ask for any number at once. */
const inTurn = pLimit(2);

const listRuns = defineTool({
  name: 'list_runs',
  description: 'Lists stored runs, newest first.',
  needs: 'READ',
  input: {
    agent: z.string().optional(),
    status: z.enum(STATUSES).optional(),
    conversation: z.string().optional(),
    tag: z.string().optional(),
    since: time,
    until: time,
    ...page,
  },
  async run({ agent, status, conversation, tag, since, until, offset, limit }) {
    const [from, to] = Object.entries({ since, until }).map(([name, text]) =>
      text === undefined ? undefined : timeOf(text, name, real.now()),
    );
    const tags = tag === undefined ? [] : [tag];
    const filter = { agent, statuses: status && [status], conversation, tags, since: from, until: to };
    const { hits, more, problems } = await searchRuns(filter, offset + limit);
    return {
      runs: hits.slice(offset).map(({ entry }) => ({
        run_id: entry.run_id,
        agent: entry.agent,
        status: entry.status,
        started_at: startedAt(entry.time),
        steps: entry.steps,
      })),
      next_offset: more ? offset + limit : null,
      unreadable_runs: problems.length,
    };
  },
});

const getRun = defineTool({
  name: 'get_run',
  description:
    'Shows a run in short: its input, output and a page of its steps. With `step`, gives that step whole as JSON text, paged by character; step 0 is the whole input and output.',
  needs: 'READ',
  input: { run, step: wholeNumber(0, 1e9).optional(), ...page },
  async run({ run: ref, step, ...rest }) {
    const trajectory = await readStored(ref);
    return step === undefined ? describeRun(trajectory, rest) : describeWhole(trajectory, step, rest.offset);
  },
});

const diffRuns = defineTool({
  name: 'diff_runs',
  description: 'Compares two runs step by step, and gives each change with the changes that follow from it.',
  needs: 'READ',
  input: { before: run, after: run, ...page },
  async run({ before, after, ...rest }) {
    const [first, second] = [await readStored(before), await readStored(after)];
    const diff = describeDiff(diffWithSettings(first, second), rest);
    return { before: first.header.run_id, after: second.header.run_id, ...diff };
  },
});

const replayRun = defineTool({
  name: 'replay_run',
  description:
    'Runs the project\'s present code against a run\'s recorded answers, in a sealed process with no live call. The verdict "same" means that the run, and so any failure in it, is reproduced; "drift" comes with the changes.',
  needs: 'READ',
  input: { run, ...page },
  async run({ run: ref, ...rest }, _, signal) {
    if (settings().mcp?.replay === false)
      throw new AgenttelError('BAD_USAGE', 'Replay is off: mcp.replay is false. get_run and diff_runs still work.');
    const file = await fileOf(ref);
    const [outcome] = await inTurn(() => (signal.aborted ? [] : replayInChildren([file])));
    if (!outcome || 'error' in outcome)
      throw new AgenttelError('CANNOT_REPLAY', outcome?.error ?? 'The replay was cancelled.');
    return { run_id: outcome.run_id, agent: outcome.agent, ...describeDiff(outcome.diff, rest) };
  },
});

const queryRuns = defineTool({
  name: 'query_runs',
  description: `Runs one read-only SELECT, in DuckDB's SQL, over the tables ${TABLE_NAMES.join(', ')}. "DESCRIBE runs" lists a table's columns. It reaches no file or host.`,
  needs: 'READ',
  input: { sql: z.string().max(100_000), limit: wholeNumber(1, 1000).default(100) },
  async run({ sql, limit }) {
    let unreadable = 0;
    const rows = await runQuery(sql, { maxRows: limit + 1, timeoutMs: QUERY_MS, onProblem: () => unreadable++ });
    const { shown, next_offset } = paged(rows, { offset: 0, limit }, (row) =>
      Object.fromEntries(Object.entries(row).map(([column, value]) => [column, cell(value)])),
    );
    return { row_count: shown.length, more: next_offset !== null, unreadable_runs: unreadable, untrusted: shown };
  },
});

function cell(value: Json): Json {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return text.length > CELL ? clip(text, CELL) : value;
}

export const RUN_TOOLS: Tool[] = [listRuns, getRun, diffRuns, replayRun, queryRuns];
