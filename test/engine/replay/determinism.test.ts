import crypto, { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { setInterval as ticks, setTimeout as wait } from 'node:timers/promises';
import { promisify } from 'node:util';
import { agent, record, replay, tool } from 'agenttel';
import { customAlphabet, nanoid } from 'nanoid';
import { ulid } from 'ulid';
import { v4, v7 } from 'uuid';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ask, drift, expectFaithful, fileOf, kinds, roundTrip } from '../../support/runs.js';
import { provider, sleep } from '../../support/servers.js';

const after = tool('after', (ms, value) => sleep(ms).then(() => value));
const note = tool('note', async (value) => value);

describe('order', () => {
  test('parallel tools finish in the recorded order, and a race has the recorded winner, 100 times of 100', async () => {
    const { run, subject } = await roundTrip(async () => {
      const order = [];
      await Promise.all([30, 1, 15].map((ms) => after(ms, ms).then((value) => order.push(value))));
      const races = [
        await Promise.race([after(200, 'tool'), wait(5, 'timeout')]),
        await Promise.race([after(1, 'tool'), wait(5000, 'timeout')]),
      ];
      return note([order, races]);
    });
    expect(run.output).toEqual([
      [1, 15, 30],
      ['timeout', 'tool'],
    ]);
    for (let time = 0; time < 100; time++) await expectFaithful(run, subject);
  });

  test('a tool that is ready at once still beats a zero timeout while recording', async () => {
    const busy = () => crypto.pbkdf2Sync('a', 'b', 5000, 8, 'sha256');
    const run = await record(async () => {
      await note('start');
      const race = Promise.race([note('tool'), sleep(0)]);
      busy();
      return race;
    });
    expect(run.output).toBe('tool');
  });

  test('unrecorded work between steps is waited for', async () => {
    await roundTrip(async () => {
      const order = [];
      const slowStart = async () => {
        await readFile(import.meta.filename);
        await promisify(crypto.scrypt)('a', 'b', 8);
        order.push(await after(1, 'first'));
      };
      await Promise.all([slowStart(), after(400, 'second').then((value) => order.push(value))]);
      return order;
    });
  });

  test('an order that the code makes impossible is reported, and the replay goes on', async () => {
    const { diff, run } = await drift(
      () => Promise.all([after(30, 'slow'), after(1, 'fast')]),
      async () => [await after(30, 'slow'), await after(1, 'fast')],
    );
    expect([run.output, diff.notices.map((notice) => notice.kind)]).toEqual([['slow', 'fast'], ['order']]);
  });

  test('a shorter timeout now wins its race', async () => {
    const racing = (limit) => () => Promise.race([after(60, 'tool'), wait(limit, 'timeout')]);
    expect((await drift(racing(5000), racing(10))).run.output).toBe('timeout');
    expect((await drift(racing(5000), racing(4000))).diff.verdict).toBe('same');
  });

  test.each([
    ['waits for nothing', () => new Promise(() => {})],
    ['polls without end', () => new Promise(() => setInterval(() => {}, 100))],
  ])('an agent that %s is stopped', async (_, hang) => {
    const { diff, run } = await drift(
      () => note(1),
      () => note(2).then(hang),
    );
    expect([run.status, kinds(diff)]).toEqual(['incomplete', ['tool_arguments', 'status']]);
  });
});

describe('timers', () => {
  test('both attempts after a 429 replay, on a virtual clock', async () => {
    const server = await provider([{ status: 429, headers: { 'retry-after': '2' } }, { text: 'at last' }]);
    const { run, subject } = await roundTrip(() => ask(server.openai, 'hi'), { stop: [server] });
    expect(run.steps.map((step) => step.observation.status)).toEqual([429, 200]);
    // With the 2 s wait, these would outlast the test.
    for (let time = 0; time < 40; time++) await expectFaithful(run, subject);
  });

  test('a new timer that calls a tool after the agent has returned is drift', async () => {
    expect(
      kinds(
        (
          await drift(
            async () => {},
            async () => void setTimeout(() => note('late'), 500),
          )
        ).diff,
      ),
    ).toEqual(['step_added']);
  });

  test('a new sleep of an hour is not waited out', async () => {
    const { diff } = await drift(
      () => note(1),
      () => wait(3_600_000).then(() => note(1)),
    );
    expect(diff.verdict).toBe('same');
  });

  test('intervals, refreshed and cleared timers and immediates fire as recorded', async () => {
    await roundTrip(async () => {
      const fired = [];
      const interval = setInterval(() => fired.push('tick'), 7);
      const refreshed = setTimeout(() => fired.push('refreshed'), 10);
      clearTimeout(+setTimeout(() => fired.push('cleared'), 1));
      setImmediate((word) => fired.push(word), 'immediate');
      await after(25, 0);
      refreshed.refresh();
      await promisify(setTimeout)(15);
      for await (const _ of ticks(2)) if (fired.push('async tick') % 3 === 0) break;
      clearInterval(interval);
      const controller = new AbortController();
      const aborted = wait(1000, 0, { signal: controller.signal }).catch((error) => error.code);
      controller.abort();
      return [fired, await aborted];
    });
  });
});

describe('time and chance', () => {
  const readings = () => [
    Date.now(),
    new Date().toISOString(),
    Date(),
    performance.now(),
    Math.random(),
    randomUUID(),
    globalThis.crypto.randomUUID(),
    new Intl.DateTimeFormat('en', { timeStyle: 'full' }).format(),
  ];

  test('are given back inside the run, and only there', async () => {
    const { run, subject } = await roundTrip(async () => [readings(), await after(5, 0), readings()]);
    const outside = [];
    const sampling = setInterval(() => outside.push(Date.now()), 0);
    const start = Date.now();
    await expectFaithful(run, subject);
    await sleep(5);
    clearInterval(sampling);
    expect(Math.min(...outside)).toBeGreaterThanOrEqual(start);
  });

  test('are real while recording, and a date is still a Date', async () => {
    const start = Date.now();
    class Deadline extends Date {}
    const run = await record(() => [
      Date.now(),
      new Set([randomUUID(), randomUUID()]).size === 1,
      new Date().constructor === Date,
      new Deadline() instanceof Deadline,
    ]);
    expect(run.output).toEqual([expect.toSatisfy((time) => time >= start && time <= Date.now()), false, true, true]);
  });

  test('are in the recorded time zone', async () => {
    onTestFinished(() => vi.unstubAllEnvs());
    const local = () => [
      new Date().toString(),
      new Date(2026, 0, 1).getTime(),
      new Date(0).getHours(),
      new Date('2026-06-01T12:00').toISOString(),
      new Date().toLocaleString(),
      Intl.DateTimeFormat().resolvedOptions().timeZone,
    ];
    vi.stubEnv('TZ', 'Asia/Tokyo');
    const subject = agent('subject', async () => [local(), await note(1), local()]);
    const run = await record(subject);
    vi.stubEnv('TZ', 'America/Lima');
    await expectFaithful(run, subject);
    expect([run.output[0][2], new Date(0).getHours()]).toEqual([9, 19]);
  });

  test('are not taken by a logger that only one machine has', async () => {
    function logLine() {
      return `${Date.now()} ${Math.random()} ${randomUUID()}`;
    }
    const version = (logging) => async () => {
      const values = [];
      for (let n = 0; n < 3; n++) {
        if (logging) logLine();
        values.push(await after(2, readings()));
      }
    };
    expect((await drift(version(true), version(false))).diff.verdict).toBe('same');
    expect((await drift(version(false), version(true))).diff.verdict).toBe('same');
  });

  test('follow a function that was renamed', async () => {
    const oldName = () => Math.random();
    const newName = () => Math.random();
    expect(
      (
        await drift(
          () => note([oldName(), oldName()]),
          () => note([newName(), newName()]),
        )
      ).diff.verdict,
    ).toBe('same');
  });

  test('let a busy wait end, recorded or not', async () => {
    const spin = (ms) => () => {
      for (const end = Date.now() + ms; Date.now() < end; );
    };
    await roundTrip(spin(20));
    expect((await drift(spin(0), spin(200))).diff.verdict).toBe('same');
  });
});

describe('ids made from random bytes', () => {
  const MAKERS = {
    nanoid,
    'short nanoid': () => nanoid(10),
    'own alphabet': customAlphabet('0123456789ABCDEF', 10),
    base64: () => crypto.randomBytes(16).toString('base64'),
    ulid,
    'uuid v4': v4,
    'uuid v7': v7,
    hex: () => crypto.randomBytes(12).toString('hex'),
  };

  test.each(Object.keys(MAKERS))('are matched by renaming: %s', async (name) => {
    const server = await provider(({ body }) => ({
      text: [...`Ticket ${body.messages[0].content.split(' ')[1]} is open`.match(/.{1,4}/g)],
    }));
    const { run, subject } = await roundTrip(
      async () => {
        const ids = [MAKERS[name](), MAKERS[name]()];
        const answer = await ask(server.openai, `Open ${ids[0]} please`, { stream: true });
        const saved = await note({ [ids[1]]: `ticket-${ids[0]}` });
        return [answer.includes(ids[0]), ids[1] in saved, ids];
      },
      { stop: [server] },
    );
    expect(run.output.slice(0, 2)).toEqual([true, true]);
    for (let time = 0; time < 30; time++) await expectFaithful(run, subject);
  });

  test('must be used consistently', async () => {
    const using = (pick) => async () => {
      const ids = [nanoid(), nanoid()];
      await note(ids);
      await tool('use', async () => {})(pick(ids));
    };
    expect(
      kinds(
        (
          await drift(
            using((ids) => ids[0]),
            using((ids) => ids[1]),
          )
        ).diff,
      ),
    ).toEqual(['tool_arguments']);
    expect(
      kinds(
        (
          await drift(
            using((ids) => ids[0]),
            using(() => nanoid()),
          )
        ).diff,
      ),
    ).toEqual(['tool_arguments']);
  });

  test('do not cover for a constant, a hash, a number or an id from outside', async () => {
    const hashOf = (text) => crypto.createHash('sha256').update(text).digest('hex');
    const pairs = [
      ['3f2b8c1e-7a4d-4e0b-9c55-0d6e1f2a3b4c', '9a1c0e77-52bd-4f3a-8e21-b7c4d5e6f708'],
      ['asst_Zk3PqR8sT1uVwXy2AbCd9', 'asst_Lm7NoP4qRs5TuVw6XyZa1'],
      ['1MoBy5LkdIwHu7', '1NqZk8Pm3xTr2a'].map((part) => `price_${part.toUpperCase()}${part}`),
      [hashOf('a'), hashOf('b')],
      [`order-${11 * 1234567}`, `order-${71 * 1234567}`],
    ];
    for (const [old, now] of pairs)
      expect(
        kinds(
          (
            await drift(
              () => note([nanoid(), old]),
              () => note([nanoid(), now]),
            )
          ).diff,
        ),
      ).toEqual(['tool_arguments']);
    const given = await drift(
      (id) => note(id),
      () => note(v7()),
      v7(),
    );
    expect(kinds(given.diff)).toEqual(['tool_arguments']);
  });

  test('leave no key material in the file', async () => {
    let key;
    const run = await record(async () => {
      key = Buffer.concat([crypto.randomBytes(16), crypto.getRandomValues(new Uint8Array(16))]);
    });
    const first = key;
    for (const form of ['hex', 'base64']) expect(fileOf(run)).not.toContain(key.toString(form).slice(0, 12));
    await replay(run, async () => {
      key = crypto.randomBytes(32);
    });
    expect(key.subarray(0, 16).equals(first.subarray(0, 16))).toBe(false);
  });
});
