import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cell } from '../../../src/insight/interop/export/csv.js';
import { folderAt, project, ROOT } from '../../support/project.js';
import { exported, jsonLines, trial, workspace } from './support.js';

test("the manual's agent replays an imported tau-bench conversation with --module", async () => {
  const [, source] = /```js\n(\/\/ airline\.js.*?)```/s.exec(folderAt(ROOT).read('docs/import-export.md'));
  const folder = project({
    'airline.js': source,
    'policy.md': 'Help with parcels.',
    'systems.js':
      'export const schemas = []; export const systems = { find_parcel() { throw new Error("It ran."); } };',
    'results.json': JSON.stringify([trial(1, 0)]),
  });
  const imported = await folder.agenttel('import results.json --agent airline --model gpt-4o');
  expect([imported.status, imported.stdout]).toEqual([
    0,
    expect.stringContaining('Imported 1 run from tau-bench: 4 model calls, 2 tool calls.'),
  ]);
  expect((await folder.agenttel('show latest')).stdout).toContain('calls find_parcel');
  expect(await folder.agenttel('replay latest --module airline.js')).toMatchObject({ status: 0 });
  folder.write({ 'policy.md': 'Help with letters.' });
  const drifted = await folder.agenttel('replay latest --module airline.js --json');
  expect([drifted.status, JSON.parse(drifted.stdout)[0].changes]).toMatchObject([1, [{ kind: 'system_prompt' }]]);
});

test('a bad record is exit status 2 with the good ones kept, which then export', async () => {
  const folder = project({ 'a.jsonl': `${jsonLines([trial(1), trial(2, 0)])}{"task_id\n` });
  const { status, stdout, stderr } = await folder.agenttel('import a.jsonl --json');
  expect([status, JSON.parse(stdout).runs.length]).toEqual([2, 2]);
  expect(stderr).toBe('a.jsonl, line 3: it is not valid JSON.\n1 bad record left out. The others were kept.\n');

  expect((await folder.agenttel('export --format csv --status failure')).stdout.trimEnd().split('\r\n')).toHaveLength(
    2,
  );
  expect(await folder.agenttel('export --format atif --out out')).toMatchObject({
    status: 0,
    stderr: 'Exported 2 runs to out.\n',
  });
  expect(readdirSync(join(folder.path, 'out'))).toHaveLength(2);
  expect((await folder.agenttel('export --format parquet --out tables')).stderr).toContain('Exported 2 runs to tables');
  expect(readdirSync(join(folder.path, 'tables/runs'))).toEqual(['date=1970-01-01']);
  for (const [command, cause] of [
    ['export --format atif --out one.json', 'An ATIF document holds one run'],
    ['export --format har --agent nobody', 'no run to export'],
    ['export --format har --table steps', '--table is for --format csv'],
    ['import a.jsonl --date 2026-02-30', '--date 2026-02-30 is not a time'],
    ['import missing.json', 'Cannot read missing.json'],
  ])
    expect(await folder.agenttel(command)).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining(cause),
    });
});

test('no text in a CSV file can start a formula, and numbers stay numbers', async () => {
  const values = ['=1+1', ' @SUM(A1)', '\t-2', 'a;=cmd|x', 'a\n+b', '＝1', 'a - b', -2, null, 'a\u001b[0m'];
  expect(values.map(cell)).toEqual([
    "'=1+1",
    "' @SUM(A1)",
    "\t'-2",
    "a;'=cmd|x",
    "a\n'+b",
    "'＝1",
    'a - b',
    -2,
    '',
    'a\ufffd[0m',
  ]);
  const messages = [
    { role: 'user', content: '=HYPERLINK("x")' },
    { role: 'assistant', content: '+1,\n"Grüße"' },
  ];
  const { runs } = await workspace().import({ 'a.json': { messages } }, { agent: '@agent' });
  expect(await exported(runs, { format: 'csv' })).toMatch(
    /^\ufeffrun_id,agent,.*\r\n[\w-]+,'@agent,.*,"'=HYPERLINK\(""x""\)","'\+1,\n""Grüße""",,,\r\n$/,
  );
  expect(await exported(runs, { format: 'csv', table: 'steps' })).toContain(`,"'+1,\n""Grüße""",`);
});

test('CSV leaves empty the tokens and times that the source does not hold', async () => {
  const messages = ['user', 'assistant'].map((role) => ({ role, content: 'Hello' }));
  const { runs } = await workspace().import({ 'a.json': { messages } });
  for (const table of ['runs', 'steps']) {
    const [names, values] = (await exported(runs, { format: 'csv', table })).split('\r\n').map((row) => row.split(','));
    const row = Object.fromEntries(names.map((name, index) => [name, values[index]]));
    expect(row).toMatchObject({ agent: 'a', duration_ms: '', input_tokens: '', output_tokens: '' });
  }
});
