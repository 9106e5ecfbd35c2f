import { agent, record, replay, tool } from 'agenttel';
import Bottleneck from 'bottleneck';
import PQueue from 'p-queue';
import { expect, onTestFinished, test, vi } from 'vitest';
import { expectFaithful, kinds } from '../../support/runs.js';
import { sleep } from '../../support/servers.js';

const QUEUES = {
  'p-queue':
    (queue = new PQueue({ concurrency: 1 })) =>
    (task) =>
      queue.add(task),
  Bottleneck:
    (limiter = new Bottleneck({ maxConcurrent: 1 })) =>
    (task) =>
      limiter.schedule(task),
};

test.each(Object.keys(QUEUES))(
  'runs that share a %s keep their own calls, also in a replay while it is busy',
  async (name) => {
    const enqueue = QUEUES[name]();
    const body = vi.fn((who) => sleep(5).then(() => who));
    const greet = tool('greet', body);
    const subject = agent('queued', (who) => enqueue(() => greet(who)));
    const [runs] = await Promise.all([
      Promise.all(['ann', 'bob', 'cy'].map((who) => record(subject, who))),
      enqueue(() => greet('nobody')),
    ]);
    expect(runs.map((run) => run.steps.map(({ action }) => action.args))).toEqual([[['ann']], [['bob']], [['cy']]]);
    enqueue(() => sleep(30));
    await Promise.all(runs.map((run) => expectFaithful(run, subject)));
    expect(body).toHaveBeenCalledTimes(4);
  },
);

test('a call that loses its run in some other queue leaves a notice, and does not go live in a replay', async () => {
  const tasks = [];
  const worker = setInterval(() => tasks.shift()?.(), 2);
  onTestFinished(() => clearInterval(worker));
  const body = vi.fn(async () => 'sent');
  const send = tool('send', body);
  const subject = agent('queued', () => new Promise((resolve) => tasks.push(() => resolve(send()))));
  const run = await record(subject);
  expect(run.notices).toMatchObject([
    { kind: 'not_replayable', message: expect.stringContaining('AsyncResource.bind') },
  ]);
  expect([kinds((await replay(run, subject)).diff), body.mock.calls.length]).toEqual([['step_added'], 1]);
});
