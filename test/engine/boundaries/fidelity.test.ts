import { readFileSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import { agent, record, replay } from 'agenttel';
import got from 'got';
import { expect, onTestFinished, test } from 'vitest';
import { roundTrip } from '../../support/runs.js';
import { serve, sleep } from '../../support/servers.js';

const ok = () => serve((_, response) => response.end('ok'));
const get = (url, options, prepare = () => {}) =>
  new Promise((resolve) => {
    const request = http.get(url, options, (response) => response.resume().on('end', () => resolve(request)));
    prepare(request);
  });

async function expectAsBare(program) {
  const bare = await program();
  const { run, diff } = await roundTrip(program);
  expect([run.output, diff.unchecked]).toEqual([bare, []]);
  return bare;
}

const changingHeaders = (url) => async () => {
  const response = await fetch(url);
  return [response, response.clone()].flatMap(({ headers }) =>
    ['set', 'append', 'delete'].map((method) => {
      try {
        return headers[method]('a', 'b') ?? 'changed';
      } catch (error) {
        return error.name;
      }
    }),
  );
};

test("a fetched response's headers cannot be changed", async () => {
  expect(await expectAsBare(changingHeaders((await ok()).url))).toEqual(Array(6).fill('TypeError'));
});

test('they can in the replay of a run from a release that allowed it', async () => {
  const subject = agent('subject', changingHeaders((await ok()).url));
  const { path } = await record(subject);
  writeFileSync(path, readFileSync(path, 'utf8').replace('"tokens",', ''));
  expect((await replay(path, subject)).run.output).toEqual(Array(6).fill('changed'));
});

test('a request knows that its socket was reused', async () => {
  const { url } = await ok();
  const reused = await expectAsBare(async () => {
    const agent = new http.Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    const first = await get(url, { agent });
    await sleep(10);
    return [first.reusedSocket, (await get(url, { agent })).reusedSocket];
  });
  expect(reused).toEqual([false, true]);
});

test('informational responses come before the response', async () => {
  const { url } = await serve((_, response) => {
    response.writeProcessing();
    response.writeEarlyHints({ link: '</a.css>; rel=preload' });
    response.end();
  });
  const seen = await expectAsBare(async () => {
    const events = [];
    await get(url, {}, (request) =>
      request
        .on('information', (one) => events.push(one))
        .on('response', ({ statusCode }) => events.push({ statusCode })),
    );
    return events;
  });
  expect(seen.map(({ statusCode }) => statusCode)).toEqual([102, 103, 200]);
});

test.each([
  [
    'a listener',
    (url) => get(url, {}, (request) => request.on('socket', (socket) => socket.once('connect', () => {}))),
    [/'connect' event/],
  ],
  ["got's connect timeout", (url) => got(url, { timeout: { connect: 5000 } }), [/timeout for the lookup, connection/]],
  ['no other use of got', (url) => got(url, { timeout: { request: 5000 } }), []],
])('the lack of connection events is listed for %s', async (_, request, expected) => {
  const { url } = await ok();
  const { diff } = await roundTrip(async () => void (await request(url)));
  expect(diff.unchecked.map(({ message }) => message)).toEqual(expected.map((text) => expect.stringMatching(text)));
});
