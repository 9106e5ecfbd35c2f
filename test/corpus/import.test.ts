import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { toAtif } from '../../src/insight/interop/export/atif.js';
import { changesOf, conversationAgent, exported, imported, workspace } from '../insight/interop/support.js';
import { CORPUS, corpusText } from '../support/corpus.js';
import { folderAt, project, ROOT } from '../support/project.js';

const sum = (items, pick) => items.reduce((total, item) => total + (pick(item) ?? 0), 0);
const countsOf = (runs) => [
  runs.length,
  sum(runs, ({ spans, header }) => (/otlp|cloudwatch/.test(header.imported.format) ? spans.length : 0)),
  ...['model_calls', 'tool_calls', 'input_tokens', 'output_tokens'].map((key) =>
    sum(runs, ({ end }) => end.totals[key]),
  ),
];
const importing = (paths, options) =>
  imported(
    paths.map((path) => join(CORPUS, path)),
    options,
  );
const cloudwatch = (name) => ['spans', 'runtime_logs'].map((part) => `otlp/cloudwatch/raw_otel_${name}_${part}.json`);

describe.runIf(CORPUS)('real files', () => {
  // Counted by a script that shares no code with the importer. Of a trace it took the spans of the innermost
  // instrumentation, by name. The columns are runs, spans, model calls, tool calls, tokens in and tokens out.
  test.each([
    [['atif'], [11, 0, 23, 5, 7442, 890]],
    [['bedrock-logs'], [1, 0, 2, 1, 4380, 377]],
    [['tau-bench'], [200, 0, 2454, 1164, 0, 0]],
    [cloudwatch('langchain'), [2, 12, 2, 0, 667, 149]],
    [cloudwatch('strands_bedrock'), [3, 50, 3, 0, 63_568, 179]],
    [cloudwatch('strands_openai'), [2, 48, 3, 1, 7389, 418]],
    [['otlp/otlp-json'], [2, 26, 7, 0, 18_581, 7141]],
    [['otlp/tempo'], [1, 86, 2, 1, 4648, 129]],
  ])('%s import with the counts %j, and only once', async (paths, counts) => {
    const space = workspace();
    const { runs, problems } = await importing(paths);
    expect([problems, countsOf(runs)]).toEqual([[], counts]);
    const before = space.storedText();
    const { report } = await importing(paths);
    expect([new Set(report.runs.map(({ outcome }) => outcome)), space.storedText() === before]).toEqual([
      new Set(['unchanged']),
      true,
    ]);
  });

  test("the platform's span of the agent in Tempo's trace is no sub-agent", async () => {
    workspace();
    expect((await importing(['otlp/tempo'])).run.steps.map(({ role }) => role)).toEqual(['model', 'tool', 'model']);
  });

  test('every span keeps its ids and its times to the nanosecond', async () => {
    workspace();
    const files = ['otlp/tempo/tempo_export_with_batches.json', cloudwatch('strands_bedrock')[0]];
    const { runs } = await importing(files);
    const times = (text, name) =>
      [...text.matchAll(new RegExp(`"${name}":\\s*"?(\\w+)`, 'g'))].map(([, value]) => value).sort();
    const [source, output] = [files.map(corpusText).join(), await exported(runs, { format: 'otlp' })];
    for (const name of ['spanId', 'startTimeUnixNano', 'endTimeUnixNano']) {
      expect(times(source, name)).toHaveLength(136);
      expect(times(output, name)).toEqual(times(source, name));
    }
  });

  test("CloudWatch's log records give the calls their messages, even with no span", async () => {
    workspace();
    const { runs } = await importing(['otlp/cloudwatch']);
    const [logsOnly] = runs.filter(({ header }) => header.metadata.trace_id.endsWith('8aca'));
    expect(logsOnly.steps[1]).toMatchObject({
      action: { name: 'calculator', args: [{ expression: '1' }] },
      observation: { result: '1' },
    });
    const [failing] = runs.flatMap(({ steps }) => steps).filter(({ action }) => action.name === 'code_interpreter');
    expect(failing.observation.error.message).toContain('AccessDeniedException');
    // The log files hold records of six of the eight traces.
    expect([runs.length, runs.filter(({ header, end }) => header.input.length > 0 && end.output).length]).toEqual([
      8, 6,
    ]);
  });

  describe('ATIF', () => {
    const files = CORPUS
      ? readdirSync(join(CORPUS, 'atif'), { recursive: true }).filter((name) => name.endsWith('.json'))
      : [];
    const told = ({ steps, subagent_trajectories: subagents = [] }) => [
      ...steps
        .filter((step) => step.source === 'agent' && !step.is_copied_context)
        .map(({ message, tool_calls: calls = [], observation, metrics }) => ({
          message,
          calls: calls.map(({ extra: _, ...call }) => call),
          results: (observation?.results ?? [])
            .filter((result) => result.source_call_id)
            .map((result) => result.content),
          tokens: [metrics?.prompt_tokens, metrics?.completion_tokens, metrics?.cost_usd],
        }))
        .filter(({ message, calls }) => message !== '' || calls.length > 0),
      ...subagents.flatMap(told),
    ];

    test.each(files)('%s survives import and export', async (file) => {
      workspace({ redact: { enabled: false } });
      const text = corpusText(`atif/${file}`);
      const { run } = await importing([`atif/${file}`]);
      const output = await exported([run], { format: 'atif' });
      expect(JSON.parse(output)).toEqual(JSON.parse(text.replace(/"ATIF-v1\.\d"/g, '"ATIF-v1.8"')));
      // Also from the run's steps alone, as for a run that was recorded.
      const rebuilt = toAtif({ ...run, lines: [] });
      expect(told(rebuilt)).toEqual(told(JSON.parse(text)));
      const again = await workspace().import({ 'again.json': rebuilt });
      expect(again.run.end.totals).toEqual(run.end.totals);
    });
  });

  describe('tau-bench', () => {
    test('the rewards give the published pass^1 to pass^4', async () => {
      workspace();
      const { runs } = await importing(['tau-bench']);
      const wins = new Map();
      for (const { header, end } of runs)
        wins.set(header.metadata.task_id, (wins.get(header.metadata.task_id) ?? 0) + Number(end.status === 'success'));
      const choose = (n, k) => (k === 0 ? 1 : (n * choose(n - 1, k - 1)) / k);
      const passes = [1, 2, 3, 4].map(
        (k) => sum([...wins.values()], (won) => choose(won, k) / choose(4, k)) / wins.size,
      );
      expect(passes.map((pass) => pass.toFixed(3))).toEqual(['0.420', '0.273', '0.220', '0.200']);
    });

    test("so does the manual's query", async () => {
      const folder = project();
      const [, sql] = /### pass\^k.*?```sql\n(.*?)```/s.exec(folderAt(ROOT).read('docs/sql.md'));
      expect(await folder.agenttel(['import', join(CORPUS, 'tau-bench')])).toMatchObject({ status: 0 });
      const { stdout } = await folder.agenttel(['query', sql, '--json']);
      expect(JSON.parse(stdout).map(({ pass }) => pass)).toEqual([0.42, 0.273, 0.22, 0.2]);
    });

    test('all 200 conversations replay against one tool loop, with no drift', async () => {
      workspace();
      const { runs } = await importing(['tau-bench'], { agent: 'airline', model: 'gpt-4o' });
      const system = JSON.parse(corpusText('tau-bench/gpt-4o-airline.json'))[0].traj[0].content;
      const toolNames = [
        ...new Set(
          runs.flatMap(({ steps }) => steps.filter(({ role }) => role === 'tool').map(({ action }) => action.name)),
        ),
      ];
      const subject = conversationAgent('airline', { system, toolNames });
      const drifted = [];
      for (const run of runs)
        drifted.push(...(await changesOf(run, subject)).map((change) => [run.header.metadata.task_id, change]));
      expect([runs.length, toolNames.length, drifted]).toEqual([200, 14, []]);
    });
  });
});
