import crypto, { randomInt } from 'node:crypto';
import { hrtime } from 'node:process';
import { promisify } from 'node:util';
import { agent, record, replay, tool } from 'agenttel';
import { Temporal as polyfill } from 'temporal-polyfill';
import { expect, onTestFinished, test } from 'vitest';
import { project } from '../../support/project.js';
import { drift, fileOf, roundTrip } from '../../support/runs.js';
import { sleep } from '../../support/servers.js';

test('hrtime replays to the nanosecond, in each of its forms', async () => {
  const { run } = await roundTrip(async () => {
    const [big, pair] = [process.hrtime.bigint(), hrtime()];
    await sleep(5);
    return { big, pair, elapsed: process.hrtime.bigint() - big, since: process.hrtime(pair) };
  });
  const { elapsed, since } = run.output;
  expect([elapsed > 4_000_000n, since[1] >= 0 && since[1] < 1e9]).toEqual([true, true]);
  expect(since[0] * 1e9 + since[1]).toBeGreaterThan(4e6);
});

test('the origin of the performance clock replays in another process', async () => {
  const body = '() => performance.timeOrigin + performance.now()';
  const folder = project({ 'now.mjs': `import { agent } from 'agenttel'; await agent('now', ${body})();` });
  await folder.node(['now.mjs']);
  expect((await folder.agenttel('replay latest --strict')).status).toBe(0);
});

test('a wait on hrtime that the recording lacks still ends', async () => {
  const { run } = await drift(
    () => 'done',
    () => {
      const start = hrtime.bigint();
      while (hrtime.bigint() - start < 2_000_000n);
      return 'done';
    },
  );
  expect(run.output).toBe('done');
});

test("bad arguments get Node's own errors", async () => {
  const codeOf = (work) =>
    Promise.resolve()
      .then(work)
      .catch((error) => error.code);
  const calls = [() => hrtime([1]), () => hrtime('x'), () => randomInt(0), () => randomInt(1.5), () => randomInt(3, 2)];
  const all = () => Promise.all(calls.map(codeOf));
  expect((await roundTrip(all)).run.output).toEqual(await all());
});

test('randomInt over a small range replays, with bounds and with a callback', async () => {
  const { run } = await roundTrip(async () => [
    ...Array.from({ length: 30 }, () => randomInt(-3, 4)),
    crypto.randomInt(1000),
    await promisify(randomInt)(5, 900),
  ]);
  expect(run.output.slice(0, 30).every((value) => value >= -3 && value < 4)).toBe(true);
});

test('a replay stays within bounds that the code has narrowed', async () => {
  const draws = (max) => () => Array.from({ length: 30 }, () => randomInt(max));
  expect(Math.max(...(await drift(draws(1000), draws(3))).run.output)).toBeLessThan(3);
});

test('a draw that may be a one-time code is not stored', async () => {
  const codes = [];
  const run = await record(agent('subject', () => codes.push(randomInt(10_000_000, 99_999_999))));
  expect(fileOf(run)).not.toContain(String(codes[0] - 10_000_000));
  expect(fileOf(run)).not.toContain('"integer"');
});

test('draws that spell a password are not stored, and the run still replays', async () => {
  const create = tool('create_user', async () => true);
  const letters = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789';
  const { run } = await roundTrip(() =>
    create({ password: `x7${Array.from({ length: 16 }, () => letters[randomInt(letters.length)]).join('')}` }),
  );
  expect(fileOf(run)).not.toContain('"integer"');
});

test('Temporal.Now replays, in the recorded time zone', async () => {
  if (!globalThis.Temporal) {
    globalThis.Temporal = polyfill;
    onTestFinished(() => void delete globalThis.Temporal);
  }
  const subject = agent('subject', async () => {
    const { Now } = globalThis.Temporal;
    const readings = [Now.instant(), Now.zonedDateTimeISO(), Now.plainDateTimeISO('Asia/Tokyo'), Now.plainTimeISO()];
    return [...readings, Now.plainDateISO(), Now.timeZoneId()].map(String);
  });
  const zone = process.env.TZ;
  const restore = () => void (zone === undefined ? delete process.env.TZ : Object.assign(process.env, { TZ: zone }));
  onTestFinished(restore);
  process.env.TZ = 'Pacific/Auckland';
  const run = await record(subject);
  restore();
  await sleep(5);
  expect(fileOf(run)).toContain('"instant"');
  expect(run.output[1]).toContain('[Pacific/Auckland]');
  expect((await replay(run, subject)).diff.changes).toEqual([]);
});
