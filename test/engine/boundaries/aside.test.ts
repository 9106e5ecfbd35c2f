// Code of the app that agenttel itself calls in a replay is as sealed as the agent.
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { record, replay, tool } from 'agenttel';
import * as undici from 'undici';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { project } from '../../support/project.js';
import { drift } from '../../support/runs.js';
import { duringReplay, takeReached } from '../../support/seal-watch.js';
import { serve } from '../../support/servers.js';

/** A server to which every pool has an open connection, and a way to try them all. */
async function target() {
  const server = await serve((_, response) => response.end());
  const raw = net.connect(server.port, '127.0.0.1').on('error', () => {});
  const tries = () => [
    fetch(server.url).then((response) => response.text()),
    undici.request(server.url).then(({ body }) => body.text()),
    once(http.get(server.url), 'response').then(([response]) => response.toArray()),
  ];
  await Promise.all([once(raw, 'connect'), ...tries()]);
  const attempts = [];
  let ran = false;
  const reach = () => {
    const write = async () => raw.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
    attempts.push(
      ...[...tries(), write()].map((attempt) =>
        attempt.then(
          () => 'reached',
          () => 'refused',
        ),
      ),
    );
    tool('charge', () => (ran = true))();
  };
  const expectSealed = async () => {
    expect(new Set(await Promise.all(attempts))).toEqual(new Set(['refused']));
    expect([server.requests.length, ran]).toEqual([3, false]);
  };
  return { reach, expectSealed };
}

const send = tool('send', async () => 'sent');
const withToJSON = (reach) =>
  new (class Order {
    toJSON() {
      reach();
      return 'order';
    }
  })();

describe.each([
  ['toJSON of the output', withToJSON],
  ['toJSON of an argument', (reach) => send(withToJSON(reach))],
  [
    'a getter that is logged',
    (reach) => {
      console.table({
        get row() {
          return reach();
        },
      });
    },
  ],
])('%s', (_, act) => {
  test('reaches nothing, and the replay says that it tried', async () => {
    const { reach, expectSealed } = await target();
    const version = (effect) => async () => act(effect);
    const { diff } = await drift(
      version(() => {}),
      version(reach),
    );
    await expectSealed();
    expect(diff.unchecked).toContainEqual(
      expect.objectContaining({
        kind: 'not_recorded',
        message: expect.stringContaining('refused a call of tool charge'),
      }),
    );
  });
});

test("a handler's callback is part of the run, so its request is a step", async () => {
  const server = await serve((_, response) => response.end());
  const version = (next) => () =>
    new Promise((resolve) => {
      const handler = { onRequestStart() {}, onResponseStart() {}, onResponseData() {}, onResponseError: resolve };
      handler.onResponseEnd = () => resolve(next());
      new undici.Agent().dispatch({ origin: server.url, path: '/', method: 'GET' }, handler);
    });
  const refund = () =>
    fetch(`${server.url}/refund`).then(
      () => {},
      () => {},
    );
  const { diff } = await drift(
    version(() => {}),
    version(refund),
  );
  expect(diff.changes).toMatchObject([{ kind: 'step_added', name: 'GET /refund' }]);
});

test('on the command line, toJSON of the output reaches nothing', async () => {
  const server = await serve((_, response) => response.end());
  const folder = project({
    'agent.js': `import { agent } from 'agenttel';
      class Report { toJSON() { if (process.env.AUDIT) fetch(process.env.AUDIT).catch(() => {}); return 'done'; } }
      export const subject = agent('subject', async () => new Report());
      await subject();`,
  });
  await folder.node(['agent.js']);
  const { status } = await folder.agenttel('replay latest', { AUDIT: server.url });
  expect([status, server.connections]).toEqual([0, 0]);
});

test('the test support notices a server that is reached during a replay, in this process or a child', async () => {
  // It knows a replay by the placeholder that takes this key's place.
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', undefined);
  onTestFinished(() => vi.unstubAllEnvs());
  const server = await serve((_, response) => response.end());
  const run = await record(async () => 1);
  const [started, reached] = [new EventTarget(), new EventTarget()];
  const pending = replay(run, () => started.dispatchEvent(new Event('it')) && once(reached, 'it').then(() => 1));
  await once(started, 'it');
  await fetch(`${server.url}/here`);
  reached.dispatchEvent(new Event('it'));
  await pending;
  await duringReplay(once(http.get(`${server.url}/child`), 'response'));
  await fetch(`${server.url}/after`);
  expect(takeReached()).toEqual(['GET /here', 'GET /child']);
});
