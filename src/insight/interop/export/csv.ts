import { stringify } from 'csv-stringify/sync';
import { contentOf, streamed } from '../../../format/diff/step-findings.js';
import { printed } from '../../../format/providers/lenient.js';
import type { Step } from '../../../format/trajectory/run.js';
import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import type { Json } from '../../../platform/json.js';
import { clip } from '../../../platform/terminal.js';
import { knownTokens } from '../../analytics/tables/cells.js';
import { errorText } from '../transcript.js';

export type Table = 'runs' | 'steps';
type Columns<Row> = Record<string, (row: Row) => Json | undefined>;

/** A spreadsheet's cell holds 32,767 characters. */
const MAX_CELL = 32_000;
/** What a spreadsheet takes for a formula: at the start, or after a separator at which its locale may split the cell. */
const FORMULA = /(?<=^|[;\t\r\n])(?=(?:[^\S\t\r\n]|")*[=+\-@＝＋－＠])/g;
// biome-ignore lint/suspicious/noControlCharactersInRegex: finding them is the point
const CONTROL = /[\u0000-\u0008\u000b\u000c\u000e-\u001f\u007f-\u009f]/g;

const RUNS: Columns<Trajectory> = {
  run_id: ({ header }) => header.run_id,
  agent: ({ header }) => header.agent,
  conversation_id: ({ header }) => header.conversation_id,
  status: ({ end }) => end.status,
  started_at: ({ header }) => header.started_at,
  duration_ms: (run) => timed(run, run.end.duration_ms),
  steps: ({ end }) => end.totals.steps,
  model_calls: ({ end }) => end.totals.model_calls,
  tool_calls: ({ end }) => end.totals.tool_calls,
  input_tokens: (run) => knownTokens(run, 'input_tokens'),
  output_tokens: (run) => knownTokens(run, 'output_tokens'),
  cost_usd: ({ end }) => end.totals.cost_usd,
  unpriced_calls: ({ end }) => end.totals.unpriced_calls,
  reward: ({ end }) => end.reward,
  input: ({ header }) => lone(header.input),
  output: ({ end }) => streamed(end.output),
  error: ({ end }) => (end.error === undefined ? null : errorText(end.error)),
  tags: ({ header }) => header.tags.join(' '),
  metadata: ({ header }) => header.metadata,
};

const STEPS: Columns<Step & { run: Trajectory }> = {
  run_id: ({ run }) => run.header.run_id,
  agent: ({ run }) => run.header.agent,
  step: ({ step }) => step,
  parent: ({ parent }) => parent,
  role: ({ role }) => role,
  name: ({ action }) => action.name,
  started_at: ({ run, start_ms: ms }) => new Date(Date.parse(run.header.started_at) + ms).toISOString(),
  duration_ms: ({ run, duration_ms: ms }) => timed(run, ms),
  http_status: ({ observation }) => observation.status,
  finish_reason: ({ observation }) => observation.finish_reason,
  input_tokens: ({ observation }) => observation.usage?.input_tokens,
  output_tokens: ({ observation }) => observation.usage?.output_tokens,
  cost_usd: ({ observation }) => observation.cost_usd,
  arguments: ({ role, action }) => (role === 'http' ? contentOf(action.body) : lone(action.args ?? [])),
  result: ({ observation: { text, result, items, body } }) => text ?? result ?? items ?? contentOf(body),
  tool_calls: ({ observation }) => (observation.tool_calls?.length ? observation.tool_calls : null),
  error: ({ observation: { error } }) => (error === undefined ? null : errorText(error)),
};

/** The text of a CSV file. It starts with a byte-order mark, without which Excel does not read it as UTF-8. */
export async function* csvText(runs: AsyncIterable<Trajectory>, table: Table): AsyncGenerator<string> {
  yield `\ufeff${Object.keys(table === 'runs' ? RUNS : STEPS).join(',')}\r\n`;
  for await (const run of runs) {
    const rows = table === 'runs' ? [cells(RUNS, run)] : run.steps.map((step) => cells(STEPS, { ...step, run }));
    yield stringify(rows, { record_delimiter: 'windows', quoted_match: /[\r\n;\t]/ });
  }
}

function cells<Row>(columns: Columns<Row>, row: Row): (string | number)[] {
  return Object.values(columns).map((read) => cell(read(row)));
}

/** A number stays one. Text gets an apostrophe wherever it could start a formula. */
export function cell(value: Json | undefined): string | number {
  if (typeof value === 'number') return value;
  return clip(
    printed(value ?? '')
      .replace(CONTROL, '\ufffd')
      .replace(FORMULA, "'"),
    MAX_CELL,
  );
}

/** An import stores 0 where its source has no timing, which would pull down a spreadsheet's averages. */
function timed({ header }: Trajectory, ms: number): number | null {
  return ms === 0 && header.imported ? null : ms;
}

function lone(values: Json[]): Json | undefined {
  return values.length > 1 ? values : values[0];
}
