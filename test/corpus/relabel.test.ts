import { join } from 'node:path';
import { expect, test } from 'vitest';
import { reply, rowsIn } from '../insight/relabel/support.js';
import { CORPUS, corpusText } from '../support/corpus.js';
import { project } from '../support/project.js';
import { provider } from '../support/servers.js';

test.runIf(CORPUS)("tau-bench's 116 failed runs give the manual's counts, and rows that are well formed", async () => {
  const folder = project();
  await folder.agenttel(['import', join(CORPUS, 'tau-bench')]);
  const { url } = await provider(() => reply({ goal: 'A scripted goal.', agree: true, confidence: 0.9 }));
  const relabel = async (format) =>
    JSON.parse(
      (await folder.agenttel(`relabel --base-url ${url}/v1 --model scripted --format ${format} --json`)).stdout,
    );
  const report = await relabel('sft');
  expect(report).toMatchObject({
    failures: {
      constraint_violation: 31,
      wrong_result: 29,
      incomplete: 50,
      tool_error: 6,
      hallucination: 0,
      off_topic: 0,
    },
    dropped: { no_conversation: 0, hallucination: 0, nothing_achieved: 15 },
    achievements: 657,
  });

  // Counted from the file itself: a failed trial can be recovered if a tool gave something other than an error.
  const useful = ({ role, content }) => role === 'tool' && !/^(Error|\[\]$|$)/.test(content);
  const trials = JSON.parse(corpusText('tau-bench/gpt-4o-airline.json')).filter(({ reward }) => reward === 0);
  expect([trials.length, trials.filter(({ traj }) => traj.some(useful)).length]).toEqual([116, report.recoverable]);

  const rows = rowsIn(folder.read('relabelled/sft.jsonl'));
  expect(rows).toHaveLength(report.recoverable);
  for (const { messages } of rows) {
    const letters = messages.map(({ role, tool_calls: calls }) => (calls ? 'c' : role[0])).join('');
    expect([messages[1].content, letters]).toEqual([
      'A scripted goal.',
      expect.stringMatching(/^s(u(ct)*a)*(u(ct)*c)?$/),
    ]);
  }
  await relabel('sharegpt');
  for (const { conversations } of rowsIn(folder.read('relabelled/sharegpt.jsonl')))
    expect(conversations.map(({ from }) => from[0]).join('')).toMatch(/^([ho][gf])+$/);
});
