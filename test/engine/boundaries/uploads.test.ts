import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { agent, record } from 'agenttel';
import * as undici from 'undici';
import { describe, expect, onTestFinished, test } from 'vitest';
import { drift, expectFaithful, kinds, roundTrip } from '../../support/runs.js';
import { hasOpenssl, serve, tlsCredentials } from '../../support/servers.js';

/** Unlike `serve`, it does not read a body before it answers. */
async function listening(events) {
  const server = http.createServer();
  for (const [event, handler] of Object.entries(events)) server.on(event, handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

const PUTS = {
  fetch: async (url, body, signal) => (await fetch(url, { method: 'PUT', body, signal, duplex: 'half' })).status,
  undici: async (url, body, signal) => (await undici.request(url, { method: 'PUT', body, signal })).statusCode,
  'node:http': async (url, body, signal) => {
    const [response] = await once(Readable.from(body).pipe(http.request(url, { method: 'PUT', signal })), 'response');
    response.destroy();
    return response.statusCode;
  },
};

describe.each(Object.keys(PUTS))('%s', (name) => {
  const put = PUTS[name];

  test('an endless upload ends with the answer of the server', async () => {
    const url = await listening({ request: (_, response) => response.writeHead(413).end() });
    async function* endless() {
      for (;;) yield Buffer.alloc(256 * 1024);
    }
    const { run, diff } = await roundTrip(() => put(url, endless()));
    expect([run.output, diff.unchecked.map(({ kind }) => kind)]).toEqual([413, ['not_recorded']]);
  });

  test('an abort from outside the run ends an upload, and the replay fails as it did', async () => {
    const outer = new AbortController();
    const url = await listening({ request: (request) => request.on('error', () => {}) && outer.abort() });
    async function* stalled() {
      yield Buffer.from('one');
      await new Promise(() => {});
    }
    const version = (signal) => agent('subject', () => put(url, stalled(), signal).catch((error) => error.name));
    const run = await record(version(outer.signal));
    await expectFaithful(run, version(undefined));
    expect(run.output).toBe('AbortError');
  });

  test('a slow upload is compared', async () => {
    const { url, requests } = await serve((_, response) => response.end());
    async function* slowly(last) {
      yield Buffer.from('pay ');
      await new Promise((resolve) => setTimeout(resolve, 5));
      yield Buffer.from(last);
    }
    const { diff } = await drift(
      () => put(url, slowly('5')),
      () => put(url, slowly('500')),
    );
    expect([kinds(diff), String(requests[0].body)]).toEqual([['http_request'], 'pay 5']);
  });
});

test('a client that expects 100 Continue sends nothing to a server that declines', async () => {
  const url = await listening({ checkContinue: (_, response) => response.writeHead(403).end('no') });
  const { run } = await roundTrip(async () => {
    let continued = false;
    const request = http.request(url, { method: 'PUT', headers: { expect: '100-continue' } });
    const [response] = await once(
      request.on('continue', () => (continued = true)),
      'response',
    );
    return [response.statusCode, await text(response), continued];
  });
  expect(run.output).toEqual([403, 'no', false]);
});

test.runIf(hasOpenssl())('what the agent reads of its connection comes back in a replay', async () => {
  const tls = tlsCredentials();
  const server = await serve((_, response) => response.end(), { tls });
  const peer = async () => {
    const [response] = await once(https.get(server.url, { ca: tls.cert, agent: false }), 'response');
    const { socket } = response.resume();
    return [socket.remotePort, socket.authorized, socket.getPeerCertificate().subject.CN];
  };
  const { run } = await roundTrip(peer);
  expect(run.output).toEqual([server.port, true, 'localhost']);
});

test("a failed lookup of undici's DNS interceptor fails the replay in the same way", async () => {
  // Too long for any resolver to send.
  const url = `http://${'x'.repeat(300)}`;
  const { run, diff } = await roundTrip(() =>
    undici
      .request(url, { dispatcher: new undici.Agent().compose(undici.interceptors.dns()) })
      .catch(({ code }) => code),
  );
  expect([run.output, diff.unchecked]).toEqual([expect.stringMatching(/^E[A-Z_]+$/), []]);
});
