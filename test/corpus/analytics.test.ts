import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runQuery } from '../../src/insight/analytics/query.js';
import { buildReport } from '../../src/insight/analytics/report.js';
import { importRuns } from '../../src/insight/interop/import.js';
import { enter } from '../insight/analytics/runs.js';
import { CORPUS, corpusText } from '../support/corpus.js';
import { ROOT } from '../support/project.js';

async function imported(...folders) {
  enter();
  await importRuns(folders.map((folder) => join(CORPUS, folder)));
}

test.skipIf(!CORPUS)("the manual's query gives tau-bench's published pass^1 to pass^4", async () => {
  await imported('tau-bench');
  const [, sql] = /### pass\^k.*?```sql\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/sql.md'), 'utf8'));
  expect(await runQuery(sql)).toEqual([0.42, 0.273, 0.22, 0.2].map((pass, index) => ({ k: index + 1, pass })));

  const messages = JSON.parse(corpusText('tau-bench/gpt-4o-airline.json')).flatMap(({ traj }) => traj);
  const counts = 'SELECT (FROM runs SELECT count(*)) AS runs, (FROM tool_calls SELECT count(*)) AS tools';
  expect(await runQuery(counts)).toEqual([{ runs: 200, tools: messages.filter(({ role }) => role === 'tool').length }]);
});

test.skipIf(!CORPUS)("Bedrock's logs are billed to their caller, at the list price", async () => {
  await imported('bedrock-logs');
  const records = corpusText('bedrock-logs/invoke-model-tool-use.jsonl').trim().split('\n').map(JSON.parse);
  // Claude 3.7 Sonnet costs $3 and $15 for a million tokens.
  const cost = records.reduce(
    (sum, { input, output }) => sum + input.inputTokenCount * 3 + output.outputTokenCount * 15,
    0,
  );
  const { panels } = await buildReport({ dashboard: 'finops' });
  const [{ values }] = panels.find(({ id }) => id === 'top-spenders').rows;
  expect(values).toMatchObject({ calls: 2, cost_usd: expect.closeTo(cost / 1e6, 9), unpriced_calls: 0 });
  expect(records[0].identity.arn).toContain(`/${values.caller}/`);
});
