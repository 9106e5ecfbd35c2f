import { record } from 'agenttel';
import { toHandlers } from 'agenttel/msw';
import { toDefinitions } from 'agenttel/nock';
import { setupServer } from 'msw/node';
import OpenAI from 'openai';
import { expect, onTestFinished, test } from 'vitest';
import { ask } from '../support/runs.js';
import { provider, serve } from '../support/servers.js';

const LIBRARIES = {
  async msw(run, options) {
    const server = setupServer(...toHandlers(run, options));
    server.listen({ onUnhandledRequest: 'error', onUnhandledFrame: 'error' });
    return () => server.close();
  },
  async nock(run, options) {
    const { default: nock } = await import('nock');
    if (!nock.isActive()) nock.activate();
    nock.define(toDefinitions(run, options));
    return () => {
      nock.cleanAll();
      nock.restore();
    };
  },
};

test.each(Object.keys(LIBRARIES))('%s serves a run by content, each exchange once', async (library) => {
  const models = await provider([{ text: 'A' }, { text: 'B' }, { text: 'streamed words' }, { text: 'Mailed.' }]);
  const files = await serve((request, response) =>
    response.writeHead(206, { 'x-page': request.url }).end(Buffer.from([0, 255])),
  );
  const client = () => new OpenAI({ baseURL: `${models.url}/v1`, apiKey: 'dummy', maxRetries: 0 });
  const download = async () => {
    const response = await fetch(`${files.url}/file?page=2&key=secret-value-1`);
    return [response.status, [...new Uint8Array(await response.arrayBuffer())]];
  };
  const run = await record(async () => [
    await ask(client(), 'same'),
    await ask(client(), 'same'),
    await ask(client(), 'other', { stream: true }),
    await ask(client(), 'Mail anna@one.example'),
    await download(),
  ]);
  await Promise.all([models.close(), files.close()]);

  onTestFinished(await LIBRARIES[library](run));
  await expect(ask(client(), 'never asked')).rejects.toThrow();
  expect([
    await download(),
    await ask(client(), 'Mail anna@one.example'),
    await ask(client(), 'other', { stream: true }),
  ]).toEqual([[206, [0, 255]], 'Mailed.', 'streamed words']);
  expect([await ask(client(), 'same'), await ask(client(), 'same')]).toEqual(['A', 'B']);
  await expect(ask(client(), 'same')).rejects.toThrow();
});

test.each(Object.keys(LIBRARIES))('%s serves a run at another origin', async (library) => {
  const [recorded, other] = [
    await serve((_, response) => response.end('recorded')),
    await serve((_, response) => response.end('real')),
  ];
  const run = await record(async () => (await fetch(`${recorded.url}/a`)).text());
  onTestFinished(await LIBRARIES[library](run, { origin: other.url }));
  expect(await (await fetch(`${other.url}/a`)).text()).toBe('recorded');
});
