import { exec, execFileSync, spawn } from 'node:child_process';
import dgram from 'node:dgram';
import dns from 'node:dns';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import tls from 'node:tls';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { effect, record, replay, tool } from 'agenttel';
import * as undici from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { ask, configured, drift, expectFaithful, fileOf, kinds, roundTrip } from '../../support/runs.js';
import { allowDuringReplay } from '../../support/seal-watch.js';
import { provider, serve, sleep } from '../../support/servers.js';

const marker = () => join(process.env.AGENTTEL_STORE, 'ran');
const touch = () => ['-e', `require('fs').writeFileSync(${JSON.stringify(marker())}, '')`];

const ATTEMPTS = {
  'a raw socket': [
    ({ port }) => once(net.connect(port, '127.0.0.1').end('hi'), 'connect'),
    /^a connection to 127\.0\.0\.1:\d+$/,
  ],
  'a TLS socket': [
    ({ port }) => once(tls.connect(port, '127.0.0.1'), 'secureConnect'),
    /^a connection to 127\.0\.0\.1:\d+$/,
  ],
  'a WebSocket of ws': [({ port }) => once(new WebSocket(`ws://127.0.0.1:${port}`), 'open'), /WebSocket/],
  'a WebSocket of undici': [
    ({ port }) =>
      new Promise((_, reject) => new undici.WebSocket(`ws://127.0.0.1:${port}`).addEventListener('error', reject)),
    /WebSocket/,
  ],
  'a datagram': [({ port }) => dgram.createSocket('udp4').unref().send('hi', port, '127.0.0.1'), /UDP/],
  'a DNS query': [
    ({ port }) => {
      const resolver = new dns.promises.Resolver({ timeout: 100, tries: 1 });
      resolver.setServers([`127.0.0.1:${port}`]);
      return resolver.resolveTxt('flags.test');
    },
    /DNS/,
  ],
  // Too long for any resolver to send.
  'a name lookup': [() => promisify(dns.lookup)('x'.repeat(300)), /DNS/],
  spawn: [() => once(spawn(process.execPath, touch()), 'close'), /child process \(node/],
  exec: [() => promisify(exec)(`touch '${marker()}'`), /child process \(touch\)/],
  execFileSync: [() => execFileSync(process.execPath, touch()), /child process \(node/],
  'a worker thread': [() => once(new Worker(touch()[1], { eval: true }), 'exit'), /worker thread/],
};

test.each(Object.keys(ATTEMPTS))('%s is refused by name, even if the agent catches the error', async (name) => {
  const [attempt, wording] = ATTEMPTS[name];
  const server = await serve((_, response) => response.end());
  const { diff } = await drift(
    async () => 'done',
    async () => {
      try {
        await attempt(server);
        return 'reached';
      } catch {
        return 'done';
      }
    },
  );
  await sleep(20);
  expect(diff.changes).toMatchObject([{ kind: 'refused', after: expect.stringMatching(wording), consequences: [] }]);
  expect(diff.changes[0].detail).toMatch(/tool\(\) or effect\(\)/);
  if (name !== 'a WebSocket of undici') expect(diff.changes[0].detail).toMatch(/seal\.test\.ts:\d+/);
  expect([server.connections, existsSync(marker())]).toEqual([0, false]);
});

async function database() {
  const received = [];
  const server = net.createServer((socket) => socket.on('data', (data) => socket.write(`rows ${received.push(data)}`)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const pooled = net.connect(server.address().port, '127.0.0.1');
  await once(pooled, 'connect');
  onTestFinished(() => void (pooled.destroy() && server.close()));
  return { received, query: async () => String((await once(pooled.write('select') && pooled, 'data'))[0]) };
}

test('a database socket outside any tool leaves a notice in staging, and is refused in a replay', async () => {
  const { query, received } = await database();
  const run = await record(query);
  expect(run.notices).toMatchObject([
    {
      kind: 'not_replayable',
      message: expect.stringMatching(/seal\.test\.ts:\d+ makes a write to the open connection/),
    },
  ]);
  const { diff } = await replay(run, query);
  expect([kinds(diff), received.length]).toEqual([['refused'], 1]);
});

test('a connection by name leaves one notice, and listening on loopback none', async () => {
  const { port } = await serve((_, response) => response.end());
  const { notices } = await record(async () => {
    const server = net.createServer();
    await once(server.listen(0, '127.0.0.1'), 'listening');
    server.close();
    await once(net.connect({ port, host: 'localhost', family: 4 }).end(), 'connect');
  });
  expect(notices).toMatchObject([{ message: expect.stringContaining('a connection to localhost') }]);
});

test('the same socket inside a tool or an effect needs no notice', async () => {
  const { query, received } = await database();
  const { run } = await roundTrip(async () => [await tool('query', query)(), await effect('query', query)]);
  expect([run.notices, run.output, received.length]).toEqual([[], ['rows 1', 'rows 2'], 2]);
});

test('the seal holds only the replay, not the code beside it', async () => {
  const server = await serve((_, response) => response.end('live'));
  allowDuringReplay(server);
  let release;
  const gate = new Promise((resolve) => {
    release = resolve;
  });
  const run = await record(async () => 1);
  const pending = replay(run, () => gate.then(() => 1));
  await sleep(20);
  expect(await (await fetch(server.url)).text()).toBe('live');
  release();
  expect((await pending).diff.verdict).toBe('same');
});

test('what the agent leaves running after a replay stays sealed', async () => {
  const server = await serve((_, response) => response.end());
  let release;
  let ran = false;
  const gate = new Promise((resolve) => {
    release = resolve;
  });
  await drift(
    async () => {},
    async () => {
      gate.then(() => fetch(server.url));
      gate.then(tool('late', () => (ran = true)));
    },
  );
  release();
  await sleep(50);
  expect([server.connections, ran]).toEqual([0, false]);
});

test('a telemetry export and a credential refresh are no steps, on either side', async () => {
  const server = await provider(() => ({ text: 'ok' }));
  const plumbing = await serve((_, response) => response.end('{"access_token":"fresh-token-0123456789"}'));
  const logs = await serve((_, response) => response.end());
  configured({ 'ignore-hosts': [`127.0.0.1:${logs.port}`] });
  const version = (cold) => async () => {
    if (cold) {
      const grant = await fetch(`${plumbing.url}/token`, {
        method: 'POST',
        body: new URLSearchParams({ grant_type: 'client_credentials', client_secret: 'hunter2hunter2' }),
      });
      expect(await grant.json()).toHaveProperty('access_token');
      await undici.request(`${plumbing.url}/v1/traces`, { method: 'POST', body: '{}' });
      await fetch(logs.url, { method: 'POST', body: 'a line' });
    }
    return ask(server.openai, 'hi');
  };
  const [cold, warm] = [await record(version(true)), await record(version(false))];
  expect([cold.status, cold.steps.length, cold.notices]).toEqual(['success', 1, []]);
  expect(fileOf(cold)).not.toMatch(/fresh-token|hunter2/);
  await expectFaithful(cold, version(false));
  await expectFaithful(warm, version(true));
  expect([plumbing.requests.length, logs.requests.length]).toEqual([2, 1]);
});
