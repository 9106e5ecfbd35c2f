import { agent, record, tool } from 'agenttel';
import axios from 'axios';
import { http } from 'msw';
import { setupServer } from 'msw/node';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ask, expectFaithful, roundTrip } from '../../support/runs.js';
import { provider, serve, sleep } from '../../support/servers.js';

const both = (url) => async () => [await (await fetch(url)).text(), (await axios.get(url, { proxy: false })).data];

test('under msw, a run records what msw answers, and replays without it', async () => {
  const { url } = await serve((_, response) => response.end('real'));
  const answered = vi.fn(() => new Response('mocked'));
  const server = setupServer(http.get(url, answered));
  server.listen();
  const { run, subject } = await roundTrip(both(url)).finally(() => server.close());
  expect([run.output, run.steps.length, answered.mock.calls.length]).toEqual([['mocked', 'mocked'], 2, 2]);
  await expectFaithful(run, subject);
  expect(await both(url)()).toEqual(['real', 'real']);
});

test('under nock, a run records what nock answers, and replays with the network disabled', async () => {
  const { url } = await serve((_, response) => response.end('real'));
  const { default: nock } = await import('nock');
  onTestFinished(() => {
    nock.enableNetConnect();
    nock.restore();
  });
  nock.disableNetConnect();
  nock(url).get('/').twice().reply(200, 'mocked');
  const { run } = await roundTrip(both(url));
  expect([run.output, run.steps.length, nock.isDone()]).toEqual([['mocked', 'mocked'], 2, true]);
});

test('a spy on fetch is still a spy', async () => {
  onTestFinished(() => vi.unstubAllGlobals());
  vi.stubGlobal(
    'fetch',
    vi.fn(async () => new Response('spied')),
  );
  const { run } = await roundTrip(async () => (await fetch('http://127.0.0.1:9/')).text());
  expect(run.output).toBe('spied');
  expect(fetch).toHaveBeenCalledTimes(1);
});

test('under fake timers, a replay has the recorded clock and needs no advancing', async () => {
  const server = await provider([{ status: 429, headers: { 'retry-after-ms': '20' } }, { text: 'ok' }]);
  const subject = agent('subject', async () => {
    await sleep(5);
    return ask(server.openai, `It is ${new Date().toISOString()}`);
  });
  const run = await record(subject);
  onTestFinished(() => vi.useRealTimers());
  vi.useFakeTimers({ now: 0 });
  await expectFaithful(run, subject);
  expect([Date.now(), vi.getTimerCount()]).toEqual([0, 0]);
  vi.useRealTimers();
  expect(Date.now()).toBeGreaterThan(0);
});

test('under fake timers, a recording follows the fake clock', async () => {
  onTestFinished(() => vi.useRealTimers());
  vi.useFakeTimers({ now: 1000, toFake: ['Date', 'setTimeout', 'clearTimeout'] });
  const subject = agent('subject', async () => {
    await sleep(60_000);
    return tool('stamp', async (time) => time)(Date.now());
  });
  const pending = record(subject);
  await vi.advanceTimersByTimeAsync(60_000);
  const run = await pending;
  vi.useRealTimers();
  expect(run.output).toBe(61_000);
  await expectFaithful(run, subject);
});
