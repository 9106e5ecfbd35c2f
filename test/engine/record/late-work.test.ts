import { agent, record, tool } from 'agenttel';
import { expect, test } from 'vitest';
import { expectFaithful, roundTrip } from '../../support/runs.js';
import { serve, sleep } from '../../support/servers.js';

const quick = tool('quick', async () => 1);
const slow = tool('slow', () => sleep(200));
const timeout = (ms) => new Promise((_, reject) => setTimeout(() => reject(new Error('timeout')), ms));

test.each([
  ['a tool call in a timer', 'tool refund', (refund) => setTimeout(refund, 5)],
  ['a request in a timer', '/refund', (_, post) => setTimeout(post, 5)],
  ['a call after two waits', 'tool refund', (refund) => sleep(2).then(() => sleep(2).then(refund))],
  ['a chain that nobody awaits', 'tool slow', async (_, post) => [await slow().catch(() => {}), await post()]],
])('%s is listed, and a replay does not make it', async (_, named, start) => {
  let calls = 0;
  const server = await serve((_, response) => response.end(String(++calls)));
  const refund = tool('refund', async () => ++calls);
  const post = () => fetch(`${server.url}/refund`, { method: 'POST', body: '10' });
  const subject = agent('subject', async () => void start(refund, post));
  const run = await record(subject);
  await expect.poll(() => calls).toBe(1);
  const { diff } = await expectFaithful(run, subject);
  expect(diff.unchecked).toMatchObject([{ kind: 'not_recorded', message: expect.stringContaining(named) }]);
  await sleep(20);
  expect(calls).toBe(1);
});

test('the timer of a synchronous agent is listed', async () => {
  const { diff } = await roundTrip(() => void setTimeout(quick, 5));
  expect(diff.unchecked).toMatchObject([{ kind: 'not_recorded' }]);
});

test.each([
  ['a timeout that lost', () => Promise.race([quick(), timeout(500)])],
  ['a timeout that won', () => Promise.race([slow(), timeout(5)]).catch(() => 'late')],
  ['a cleared timer', () => clearTimeout(setTimeout(quick, 5))],
  ['a timer that is not referenced', () => void setTimeout(quick, 50).unref()],
  ['a tool call that nothing follows', () => void slow().catch(() => {})],
])('%s is not listed', async (_, work) => {
  expect((await roundTrip(async () => work())).diff.unchecked).toEqual([]);
});
