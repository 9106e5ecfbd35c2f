import { randomInt } from 'node:crypto';
import { setTimeout as wait } from 'node:timers/promises';
import { agent, effect, record, replay, tool } from 'agenttel';
import { expect, test } from 'vitest';
import { bytesOf, CLIENTS } from '../../support/clients.js';
import { hashes, seeded } from '../../support/runs.js';
import { serve, sleep } from '../../support/servers.js';

const PROGRAMS = 1000;
const AT_ONCE = 20;

const jitter = () => (randomInt(4) === 0 ? undefined : sleep(randomInt(6)));
const work = tool('work', async (_state) => {
  await jitter();
  if (randomInt(5) === 0) throw new Error('flaky');
  return randomInt(1000);
});
const pages = tool('pages', async function* (_state) {
  for (let page = 0; page < 3; page++) yield (await jitter()) ?? page;
});

/**
 * A random concurrent program. Every part adds to one shared log and every call sends the log, so any difference in
 * order changes the state hashes.
 */
function generate(random, url, depth = 0) {
  const pick = (options) => options[Math.floor(random() * options.length)];
  const part = () => generate(random, url, depth + 1);
  const parts = () => Array.from({ length: 2 + Math.floor(random() * 2) }, part);
  const ms = Math.floor(random() * 8);
  const client = CLIENTS[pick(['fetch', 'fetch', 'undici.request', 'node:http', 'fetch taken before import'])];
  const request = async (log, signal) => {
    for await (const chunk of (await client(url, { method: 'POST', body: log.join(), signal })).body)
      log.push(`chunk ${chunk.length}`);
  };
  const leaves = [
    () => async (log) => log.push(await work(log.join())),
    () => (log) => request(log),
    () => async (log) => log.push(await wait(ms, 'slept')),
    () => (log) => new Promise((resolve) => setImmediate(() => resolve(log.push('immediate')))),
    () => async (log) =>
      log.push(
        Date.now(),
        Math.random(),
        effect('draw', () => randomInt(9)),
      ),
    () => async (log) => {
      for (let hop = 0; hop < ms; hop++) await log.push('microtask');
    },
    () => async (log) => {
      for await (const page of pages(log.join())) if (log.push(page) % 4 === 0) break;
    },
    () => (log) => request(log, AbortSignal.timeout(ms + 1)),
  ];
  const branches = [
    (all = parts()) =>
      async (log) => {
        for (const next of all) await next(log);
      },
    (all = parts()) =>
      (log) =>
        Promise.all(all.map((next) => next(log))),
    (all = parts()) =>
      (log) =>
        Promise.allSettled(all.map((next) => next(log))),
    (all = parts()) =>
      async (log) =>
        log.push(`won ${await Promise.race(all.map((next, index) => next(log).then(() => index)))}`),
    (body = part()) =>
      async (log) => {
        for (let attempt = 0; attempt < 3; attempt++) {
          if (
            await body(log).then(
              () => true,
              (error) => !log.push(error.name),
            )
          )
            return;
          await sleep(Math.random() * 4);
        }
      },
    (body = part()) =>
      async (log) => {
        const controller = new AbortController();
        await Promise.allSettled([request(log, controller.signal), body(log).finally(() => controller.abort())]);
      },
    (body = part()) =>
      async (log) => {
        const interval = setInterval(() => log.push('tick'), ms + 2);
        await body(log).finally(() => clearInterval(interval));
      },
    (body = part()) =>
      (log) =>
        agent('helper', async (_size) => (await body(log)) && log.length)(log.length),
  ];
  return pick(depth < 2 || (depth < 4 && random() < 0.5) ? branches : leaves)();
}

test(`${PROGRAMS} random concurrent programs, recorded under random latencies, replay with the same state hashes`, {
  timeout: 600_000,
}, async () => {
  const server = await serve(async (_, response) => {
    for (let chunk = 0; chunk < 3; chunk++) {
      await jitter();
      response.write('x'.repeat(1 + randomInt(5)));
    }
    response.end();
  });
  await bytesOf((await CLIENTS.fetch(server.url)).body);
  const failures = [];
  let steps = 0;
  const recorded = [];
  const recordOne = async (seed) => {
    const program = generate(seeded(seed), server.url);
    const subject = agent('random', async () => {
      const log = [];
      await program(log).catch((error) => log.push(error.name));
      return log.join();
    });
    recorded[seed] = { subject, run: await record(subject) };
  };
  const replayOne = async (seed) => {
    const { subject, run } = recorded[seed];
    const { run: replayed, diff } = await replay(run, subject);
    steps += run.steps.length;
    const same =
      diff.verdict === 'same' && diff.notices.length === 0 && String(hashes(replayed)) === String(hashes(run));
    if (!same) failures.push({ seed, change: diff.changes[0], notices: diff.notices });
  };
  // All are recorded first, so that any request during the replays is a fault.
  for (const work of [recordOne, replayOne]) {
    let next = 0;
    await Promise.all(
      Array.from({ length: AT_ONCE }, async () => {
        while (next < PROGRAMS) await work(next++);
      }),
    );
  }
  expect(failures.slice(0, 5)).toEqual([]);
  expect(steps).toBeGreaterThan(4 * PROGRAMS);
});
