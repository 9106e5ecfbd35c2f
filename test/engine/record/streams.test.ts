import { Readable } from 'node:stream';
import { createOpenAI } from '@ai-sdk/openai';
import { agent, currentRunId, loadRun, tool, wrapTools } from 'agenttel';
import { jsonSchema, stepCountIs, streamText } from 'ai';
import { describe, expect, test, vi } from 'vitest';
import { ask, calling, drift, expectFaithful, kinds, roundTrip } from '../../support/runs.js';
import { provider, serve, sleep } from '../../support/servers.js';

const events = (response) => response.writeHead(200, { 'content-type': 'text/event-stream' });
const collect = async (iterable) => {
  const items = [];
  for await (const item of iterable) items.push(typeof item === 'string' ? item : Buffer.from(item).toString());
  return items;
};

test('a frame reaches the agent before the server sends the next', async () => {
  let seen;
  const first = new Promise((resolve) => {
    seen = resolve;
  });
  const server = await serve(async (_, response) => {
    events(response).write('data: 1\n\n');
    await first;
    response.end('data: 2\n\n');
  });
  const { run } = await roundTrip(
    async () => {
      const chunks = [];
      for await (const chunk of (await fetch(server.url)).body) seen(chunks.push(Buffer.from(chunk).toString()));
      return chunks;
    },
    { stop: [server] },
  );
  expect(run.output).toEqual(['data: 1\n\n', 'data: 2\n\n']);
});

test('a stream that never closes does not keep the run open', async () => {
  const server = await serve((_, response) => events(response).write('data: only\n\n'));
  const { run } = await roundTrip(
    async () => Buffer.from((await (await fetch(server.url)).body.getReader().read()).value).toString(),
    { stop: [server] },
  );
  expect(run.steps[0].observation).toMatchObject({ ended: 'unfinished', body: { frames: ['data: only\n\n'] } });
});

test('an agent that reads further than the recording went is told so', async () => {
  const server = await serve((_, response) => events(response).write('data: only\n\n'));
  const { diff } = await drift(
    async () => void (await (await fetch(server.url)).body.getReader().read()),
    async () => (await fetch(server.url)).text(),
  );
  expect(JSON.stringify(diff.changes)).toContain('recorded only up to here');
});

describe('work that goes on while the output is read is in the run', () => {
  async function* work(step) {
    for (const word of ['one', 'two']) yield await step(word);
  }
  const forms = {
    generator: [(step) => work(step), collect],
    'web stream': [(step) => ReadableStream.from(work(step)), collect],
    'Node stream': [(step) => Readable.from(work(step)), collect],
    'custom iterable': [(step) => ({ [Symbol.asyncIterator]: () => work(step) }), collect],
    'field of an object': [
      (step) => ({ title: 't', stream: ReadableStream.from(work(step)) }),
      ({ stream }) => collect(stream),
    ],
    Response: [
      (step) => new Response(ReadableStream.from(work(step)).pipeThrough(new TextEncoderStream()), { status: 201 }),
      ({ body }) => collect(body),
    ],
  };
  test.each(Object.keys(forms))('for a %s', async (form) => {
    const [make, read] = forms[form];
    const body = vi.fn(async (word) => word.toUpperCase());
    let id;
    const subject = agent('streaming', async () => {
      id = currentRunId();
      return make(tool('shout', body));
    });
    const output = await subject();
    await sleep(5);
    expect(await read(output)).toEqual(['ONE', 'TWO']);
    const run = await loadRun(id);
    expect([run.status, run.steps.length]).toEqual(['success', 2]);
    await expectFaithful(run, subject);
    expect(body).toHaveBeenCalledTimes(2);
  });

  test('for a streamText result', async () => {
    const server = await provider([calling('weather', { city: 'Oslo' }), { text: 'It is cold.' }]);
    const model = createOpenAI({ baseURL: `${server.url}/v1`, apiKey: 'dummy' }).chat('gpt-4o');
    const tools = wrapTools({ weather: { inputSchema: jsonSchema({ type: 'object' }), execute: async () => -3 } });
    let id;
    const subject = agent('streaming', () => {
      id = currentRunId();
      return streamText({ model, tools, prompt: 'Oslo?', stopWhen: stepCountIs(3) });
    });
    expect((await collect(subject().textStream)).join('')).toBe('It is cold.');
    const run = await vi.waitFor(async () => {
      const found = await loadRun(id);
      expect(found.status).toBe('success');
      return found;
    });
    expect([run.steps.map((step) => step.role), run.output.text]).toEqual([['model', 'tool', 'model'], 'It is cold.']);
    await server.close();
    await expectFaithful(run, subject);
  });

  test('for the model SDK’s own stream', async () => {
    const server = await provider([{ text: 'One two three.' }], { delayMs: 2 });
    const { run } = await roundTrip(
      () => server.openai.chat.completions.create({ model: 'gpt-4o', messages: [], stream: true }),
      { stop: [server] },
    );
    expect(run.steps[0].observation.text).toBe('One two three.');
  });

  test('and a replay stops reading where the caller did', async () => {
    let id;
    const subject = agent('streaming', async function* () {
      id = currentRunId();
      for (let n = 0; ; n++) yield await tool('echo', async (value) => value)(n);
    });
    for await (const n of subject()) if (n === 2) break;
    const run = await loadRun(id);
    expect(run.output).toEqual({ stream: 'generator', items: [0, 1, 2], ended: 'cancelled' });
    await expectFaithful(run, subject);
  });

  test('and a change in what is streamed is drift', async () => {
    const saying = (word) =>
      async function* () {
        yield 'Hello ';
        yield word;
      };
    expect(kinds((await drift(saying('world'), saying('moon'))).diff)).toEqual(['output']);
  });
});

test('a tool may return a generator, a stream or a Response', async () => {
  const server = await serve((_, response) => response.writeHead(202, { 'x-kind': 'json' }).end('{"a":1}'));
  const ran = vi.fn();
  const pages = tool('pages', async function* () {
    ran();
    yield 'a';
    await sleep(2);
    yield 'b';
    throw new Error('no more');
  });
  const { run } = await roundTrip(
    async () => {
      const seen = [];
      try {
        for await (const page of pages()) seen.push(page);
      } catch (error) {
        seen.push(error.message);
      }
      const response = await tool('get', () => fetch(server.url))();
      const file = await collect(tool('file', () => Readable.from([Buffer.from('x'), Buffer.from('y')]))());
      return [seen, response.status, response.headers.get('x-kind'), await response.json(), file.join('')];
    },
    { stop: [server] },
  );
  expect([run.output, ran.mock.calls.length]).toEqual([[['a', 'b', 'no more'], 202, 'json', { a: 1 }, 'xy'], 1]);
});

test('an abort by the caller comes at the same point in a replay', async () => {
  const server = await provider([{ text: 'one two three four five six seven eight' }], { delayMs: 20 });
  const controller = new AbortController();
  setTimeout(() => controller.abort(), 90);
  const { run } = await roundTrip(
    async ({ signal }) => {
      const words = [];
      const stream = await server.openai.chat.completions
        .create({ model: 'gpt-4o', messages: [], stream: true }, { signal })
        .catch(() => []);
      for await (const chunk of stream) words.push(chunk.choices[0].delta.content);
      return [words.length < 8, signal.aborted, words];
    },
    { args: [{ signal: controller.signal }], stop: [server] },
  );
  expect(run.output.slice(0, 2)).toEqual([true, true]);
});

test('a call that the agent does not await is a step', async () => {
  const server = await provider([{ text: 'late' }]);
  const { run } = await roundTrip(async () => {
    tool('audit', () => sleep(30))();
    ask(server.openai, 'in the background').catch(() => {});
  });
  expect(run.steps.map(({ role, observation }) => [role, observation.ended])).toEqual([
    ['tool', 'unfinished'],
    ['model', 'unfinished'],
  ]);
});

test.each([
  ['at its end marker is whole', 'data: [DONE]\n\n', 'same'],
  ['before its end marker is not', '', 'drift'],
])('for a client that waits for the close, a stream that was let go %s', async (_, marker, verdict) => {
  const event = { choices: [{ index: 0, delta: { content: 'Hi' }, finish_reason: 'stop' }] };
  const server = await serve((_, response) =>
    response.setHeader('content-type', 'text/event-stream').write(`data: ${JSON.stringify(event)}\n\n${marker}`),
  );
  const client = (waits) => async () => {
    let text = '';
    for (const content of ['a', 'b']) {
      const body = JSON.stringify({ model: 'gpt-4o', stream: true, messages: [{ role: 'user', content }] });
      for await (const chunk of (await fetch(`${server.url}/v1/chat/completions`, { method: 'POST', body })).body) {
        text += Buffer.from(chunk);
        if (!waits) break;
      }
    }
    return text;
  };
  expect((await drift(client(false), client(true))).diff.verdict).toBe(verdict);
});
