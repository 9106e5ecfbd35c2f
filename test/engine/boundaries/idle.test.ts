import { expect, test } from 'vitest';
import { project } from '../../support/project.js';
import { serve } from '../../support/servers.js';

const PROGRAM = `
import { executionAsyncId } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { agent } from 'agenttel';

agent('idle', async () => {});
await sleep(20);
await (await fetch(process.argv[2])).text();
// A promise has an id only while some hook follows promises.
console.log(await Promise.resolve().then(executionAsyncId));
`;

test('until the first run, no promise of the process is followed', async () => {
  const server = await serve((_, response) => response.end('ok'));
  expect(await project({ 'idle.js': PROGRAM }).node(['idle.js', server.url])).toMatchObject({ stdout: '0\n' });
});
