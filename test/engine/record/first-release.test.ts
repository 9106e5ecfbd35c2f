import { fileURLToPath } from 'node:url';
import { agent, loadRun, tool } from 'agenttel';
import { expect, test } from 'vitest';
import { expectFaithful } from '../../support/runs.js';
import { define } from './first-release/agent.mjs';

test('a run from before hidden state was captured replays as it did', async () => {
  const run = await loadRun(fileURLToPath(new URL('first-release/run.jsonl', import.meta.url)));
  expect(run.steps).toHaveLength(7);
  await expectFaithful(run, define({ agent, tool }));
});
