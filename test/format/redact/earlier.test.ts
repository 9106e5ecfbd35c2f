import { fileURLToPath } from 'node:url';
import * as agenttel from 'agenttel';
import { expect, test } from 'vitest';
import { serve } from '../../support/servers.js';
import { agentsOf } from './earlier/agents.js';

test.each(['requests', 'values'])('a run of release 0.1 whose %s met looser rules replays as it did', async (name) => {
  const server = await serve((_, response) => response.end());
  const path = fileURLToPath(new URL(`earlier/${name}.jsonl`, import.meta.url));
  const { diff } = await agenttel.replay(path, agentsOf(agenttel, server.url)[name]);
  expect([diff.changes, server.requests]).toEqual([[], []]);
});
