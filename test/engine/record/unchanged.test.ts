import { exec, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import { Duplex, PassThrough, Readable, Transform, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import Anthropic from '@anthropic-ai/sdk';
import { GetObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { agent, currentRunId, effect, loadRun, record, replay, tool } from 'agenttel';
import axios from 'axios';
import got from 'got';
import OpenAI from 'openai';
import { request } from 'undici';
import { describe, expect, test, vi } from 'vitest';
import { drift, expectFaithful, fileOf } from '../../support/runs.js';
import { serve, sleep } from '../../support/servers.js';

const COMPLETION = {
  id: 'c1',
  model: 'gpt-4o',
  choices: [{ index: 0, message: { role: 'assistant', content: 'Hi' } }],
};

/** A loopback service with scripted answers, and a client of each kind for it. */
async function world() {
  const server = await serve(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://localhost');
    const json = (value) =>
      response.writeHead(200, { 'content-type': 'application/json', 'x-request-id': 'r1' }).end(JSON.stringify(value));
    if (pathname.endsWith('/completions')) return json(COMPLETION);
    if (/files|models/.test(pathname)) {
      const ids = searchParams.has('after') || searchParams.has('after_id') ? ['c'] : ['a', 'b'];
      return json({ data: ids.map((id) => ({ id })), has_more: ids.length > 1, last_id: ids.at(-1) });
    }
    if (pathname === '/json') return json({ stock: 7 });
    if (pathname === '/stall') return;
    response.writeHead(201, { 'x-kind': 'notes', 'set-cookie': 'sid=madeUpCookie8841' }).write('the ');
    await sleep(5);
    return pathname === '/reset' ? response.destroy() : response.end('notes');
  });
  const { url } = server;
  const credentials = { accessKeyId: 'dummy', secretAccessKey: 'dummy' };
  const s3 = new S3Client({ region: 'us-east-1', endpoint: url, forcePathStyle: true, credentials });
  const openai = new OpenAI({ baseURL: `${url}/v1`, apiKey: 'dummy' });
  return {
    server,
    url,
    openai,
    anthropic: new Anthropic({ baseURL: url, apiKey: 'dummy' }),
    chat: () => openai.chat.completions.create({ model: 'gpt-4o', messages: [] }),
    object: () => s3.send(new GetObjectCommand({ Bucket: 'b', Key: 'k' })),
    message: (path = '/') => new Promise((resolve) => http.get(url + path, resolve)),
  };
}

async function* letters() {
  for (const letter of 'abc') {
    await sleep(1);
    yield letter;
  }
}
const all = async (iterable) => {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
};
const ids = (items) => items.map(({ id }) => id);
const events = (stream) =>
  new Promise((resolve) => {
    const seen = [];
    stream.on('data', (chunk) => seen.push(String(chunk))).on('error', (error) => seen.push(`!${error.message}`));
    stream.on('end', () => seen.push('$')).on('close', () => resolve(seen.join('')));
  });
const webLetters = () => ReadableStream.from(letters()).pipeThrough(new TextEncoderStream());

class Rows extends Readable {
  #left = 3;
  table = 'orders';
  constructor() {
    super({ objectMode: true });
  }
  _read() {
    this.push(this.#left > 0 ? { id: this.#left-- } : null);
  }
}

class Query {
  runs = 0;
  #filters = [];
  where(filter) {
    this.#filters.push(filter);
    return this;
  }
  // biome-ignore lint/suspicious/noThenProperty: a lazy thenable is what is tested
  then(resolve, reject) {
    const outcome = `${this.#filters.join()} run ${++this.runs}`;
    return sleep(1)
      .then(() => outcome)
      .then(resolve, reject);
  }
}

class Cursor {
  name = 'letters';
  [Symbol.asyncIterator]() {
    return letters();
  }
  toArray() {
    return all(this);
  }
}

/** What a function returns, and what its caller does with that. */
const PROGRAMS = {
  'an S3 body as text': [async (w) => (await w.object()).Body, async (body) => (await body).transformToString()],
  'an S3 body as a web stream': [
    async (w) => (await w.object()).Body,
    async (body) => text((await body).transformToWebStream()),
  ],
  'a whole S3 result': [
    (w) => w.object(),
    async (result) => [
      (await result).$metadata.httpStatusCode,
      [...(await (await result).Body.transformToByteArray())],
    ],
  ],
  'an IncomingMessage': [
    (w) => w.message(),
    async (pending) => {
      const message = await pending;
      const { statusCode, headers } = message;
      return [
        statusCode,
        headers['x-kind'],
        message instanceof http.IncomingMessage,
        await text(message),
        message.complete,
      ];
    },
  ],
  'an IncomingMessage as text events': [
    (w) => w.message(),
    async (message) => events((await message).setEncoding('utf8')),
  ],
  'an IncomingMessage that is reset': [(w) => w.message('/reset'), async (message) => events(await message)],
  'the data of axios': [
    async (w) => {
      const { status, data } = await axios.get(w.url, { responseType: 'stream' });
      return { status, data };
    },
    async (pending) => {
      const { status, data } = await pending;
      return [status, data.statusCode, await events(data)];
    },
  ],
  'a body of undici': [async (w) => (await request(w.url)).body, async (body) => (await body).text()],
  'a Node stream that fails unread': [
    () => {
      const stream = new PassThrough();
      setTimeout(() => stream.destroy(new Error('broken')), 1);
      return stream;
    },
    async (stream) => (await once(stream, 'error'))[0].message,
  ],
  'an iterator': [() => new Set('ab').values(), async (iterator) => [...iterator]],
  'a subclass of Readable': [() => new Rows(), async (rows) => [rows.table, await rows.toArray()]],
  'a Node stream that is piped': [
    () => Readable.from(letters()),
    async (stream) => {
      const seen = [];
      await pipeline(stream, new Writable({ write: (chunk, _, done) => done(null, seen.push(String(chunk))) }));
      return seen;
    },
  ],
  'a Node stream that fails': [
    () =>
      Readable.from(
        (async function* () {
          yield 'a';
          throw new Error('broken');
        })(),
      ),
    events,
  ],
  'a Node stream that is left': [
    () => Readable.from(letters()),
    async (stream) => {
      for await (const letter of stream) if (letter === 'b') break;
      return stream.destroyed;
    },
  ],
  'a Node stream that is destroyed by a listener': [
    () => Readable.from(letters()).pipe(new PassThrough()),
    (stream) => events(stream.once('data', () => stream.destroy())),
  ],
  'a Node stream that is read by size': [
    () => new PassThrough().end('abcdef'),
    async (stream) => {
      const seen = [];
      stream.on('readable', () => {
        for (let chunk = stream.read(4); chunk; chunk = stream.read(4)) seen.push(String(chunk));
      });
      await once(stream, 'end');
      return seen;
    },
  ],
  'a web stream': [webLetters, text],
  'a web stream that is piped': [webLetters, (stream) => all(stream.pipeThrough(new TextDecoderStream()))],
  'a web stream that is split': [webLetters, (stream) => Promise.all(stream.tee().map(text))],
  'a web stream in a Response': [webLetters, (stream) => new Response(stream).text()],
  'a web stream that is cancelled': [
    webLetters,
    async (stream) => {
      const [locked, reader] = [stream.locked, stream.getReader()];
      return [locked, [...(await reader.read()).value], await reader.cancel(), (await reader.read()).done];
    },
  ],
  'a Response': [
    (w) => fetch(w.url),
    async (pending) => {
      const response = await pending;
      const { status, url, bodyUsed } = response;
      return [status, new URL(url).pathname, bodyUsed, await response.clone().text(), await response.text()];
    },
  ],
  'a Response with no body': [
    () => new Response(null, { status: 204 }),
    async (response) => [response.status, response.body],
  ],
  'a generator that catches': [
    async function* () {
      try {
        yield 1;
      } catch (error) {
        yield `caught ${error}`;
      }
      return 3;
    },
    async (generator) => [await generator.next(), await generator.throw('it'), await generator.next()],
    { callerIsNoReplay: true },
  ],
  'a stream among fields': [
    () => ({ stream: webLetters(), sources: ['s'] }),
    async ({ stream, sources }) => [sources, await text(stream)],
  ],
  'a frozen iterable': [() => Object.freeze({ [Symbol.asyncIterator]: letters }), all, { isCopied: true }],
  'an iterable with fields': [
    () => new Cursor(),
    async (cursor) => [cursor.name, await all(cursor), await all(cursor)],
  ],
  'an iterable with methods': [() => new Cursor(), (cursor) => cursor.toArray()],
  'an SDK promise that is awaited': [
    (w) => w.chat(),
    async (promise) => [(await promise).id, (await promise)._request_id],
  ],
  'an SDK promise with its response': [
    (w) => w.chat(),
    async (promise) => {
      const { data, response, request_id } = await promise.withResponse();
      return [data.id, response.status, response.headers.get('content-type'), request_id];
    },
  ],
  'an SDK promise as a raw response': [(w) => w.chat(), async (promise) => (await promise.asResponse()).json()],
  'an SDK promise that is chained': [(w) => w.chat(), (promise) => promise.finally(() => {}).then(({ id }) => id)],
  'a promise of got': [(w) => got(`${w.url}/json`), (promise) => promise.json()],
  'a promise with a property': [
    () =>
      Object.assign(
        sleep(1).then(() => 5),
        { label: 'five', describe: () => 'a number' },
      ),
    async (promise) => [promise.label, promise.describe(), await promise, promise instanceof Promise],
  ],
  'a query builder': [
    () => new Query(),
    async (query) => {
      await sleep(3);
      return [await query.where('a').where('b'), await query];
    },
  ],
  'a page of OpenAI': [
    (w) => w.openai.files.list(),
    async (pending) => {
      const page = await pending;
      const next = await page.getNextPage();
      return [ids(page.data), page.hasNextPage(), ids(next.data), next.hasNextPage(), ids(await all(page))];
    },
  ],
  'a page of Anthropic': [async (w) => w.anthropic.models.list(), async (page) => ids(await all(await page))],
  'a loop over a promised page': [(w) => w.openai.files.list(), async (pages) => ids(await all(pages))],
  'a getter that counts': [
    () => {
      let count = 0;
      return {
        get next() {
          return ++count;
        },
      };
    },
    async (counter) => [counter.next, counter.next],
  ],
};

/** Runs a program through a wrapper. It says whether what came back is what went in, unless that is a plain promise. */
async function through(wrap, [make, use], w) {
  let made;
  const body = () => {
    made = make(w);
    return made;
  };
  const given = wrap(body)();
  const isPlain = made?.constructor === Promise && Object.keys(made).length === 0;
  const isSame = isPlain ? (await given) === (await made) : given === made;
  return { isSame, outcome: await use(given) };
}

describe.each(Object.keys(PROGRAMS))('%s', (name) => {
  const program = PROGRAMS[name];
  const [make, use, { isCopied = false, callerIsNoReplay = false } = {}] = program;

  test.each([
    ['a tool', (body) => tool('give', body)],
    ['a sub-agent', (body) => agent('give', body)],
  ])('from %s is as it is bare, and replays', async (kind, wrap) => {
    const w = await world();
    const bare = await through((body) => body, program, w);
    const requests = w.server.requests.length;
    const seen = await record(async () => through(wrap, program, w));
    expect([seen.error, seen.output?.outcome]).toEqual([undefined, bare.outcome]);
    expect([seen.output.isSame || isCopied, w.server.requests.length]).toEqual([true, 2 * requests]);

    const subject = agent('subject', async () => use(wrap(() => make(w))()));
    const run = await record(subject);
    await w.server.close();
    const { diff, run: replayed } = await replay(run, subject);
    expect([diff.changes, replayed.output]).toEqual([[], bare.outcome]);
    if (kind === 'a tool')
      expect([diff.unchecked.filter((gap) => gap.kind !== 'inner_model'), run.notices]).toEqual([[], []]);
    expect(fileOf(run)).not.toContain('madeUpCookie8841');
  });

  test('from an agent is as it is bare, and replays', async () => {
    const w = await world();
    const bare = await through((body) => body, program, w);
    let id;
    const noting = (body) => () => {
      id = currentRunId();
      return body();
    };
    const { isSame, outcome } = await through((body) => agent('give', noting(body)), program, w);
    expect([isSame || isCopied, outcome]).toEqual([true, bare.outcome]);
    const run = await vi.waitFor(async () => {
      const found = await loadRun(id);
      expect(found.status).not.toBe('incomplete');
      return found;
    });
    await w.server.close();
    if (!callerIsNoReplay)
      expect(
        (
          await replay(
            run,
            agent('give', () => make(w)),
          )
        ).diff.changes,
      ).toEqual([]);
  });
});

test('a Duplex is written to and read, and a replay says that the writing was not compared', async () => {
  const shout = () => new Transform({ transform: (chunk, _, done) => done(null, String(chunk).toUpperCase()) });
  const subject = agent('subject', async () => {
    const stream = tool('open', shout)();
    stream.write('a');
    stream.end('b');
    return [stream instanceof Duplex, await text(stream)];
  });
  const run = await record(subject);
  const { diff } = await replay(run, subject);
  expect([run.output, diff.changes]).toEqual([[true, 'AB'], []]);
  expect(diff.unchecked.map(({ message }) => message)).toEqual([
    expect.stringMatching(/writes to the stream from open/),
  ]);
});

test('what a listener calls is a step, and what the source calls is not', async () => {
  const inner = vi.fn(() => 'x');
  const source = () =>
    Readable.from(
      (async function* () {
        for (let n = 0; n < 2; n++) yield effect('inner', inner);
      })(),
    );
  const subject = agent('subject', async () => {
    const saves = [];
    await once(
      tool('open', source)().on('data', (item) => saves.push(tool('save', async (_) => 1)(item))),
      'end',
    );
    return Promise.all(saves);
  });
  const run = await record(subject);
  expect(run.steps.map(({ action, inner }) => [action.name, inner])).toEqual([
    ['open', undefined],
    ['save', undefined],
    ['save', undefined],
  ]);
  await expectFaithful(run, subject);
  expect(inner).toHaveBeenCalledTimes(2);
});

test.each([
  ['Node', () => Readable.from(letters())],
  ['web', webLetters],
])('a %s stream may go from one tool to another, and is listed as not compared', async (_, make) => {
  const subject = agent('subject', async () => {
    const [whole, field] = [
      await tool('download', async () => make())(),
      await tool('get', async () => ({ body: make() }))(),
    ];
    const upload = tool('upload', (stream) => text(stream));
    return [await upload(whole), await upload(field.body)];
  });
  const run = await record(subject);
  const { diff } = await replay(run, subject);
  expect([run.output, diff.changes, diff.unchecked.length > 0]).toEqual([['abc', 'abc'], [], true]);
});

test('a promise of got can be cancelled', async () => {
  const w = await world();
  const subject = agent('subject', async () => {
    const promise = tool('get', () => got(`${w.url}/stall`))();
    const outcome = promise.catch((error) => error.name);
    await sleep(5);
    promise.cancel();
    return outcome;
  });
  const run = await record(subject);
  expect([run.output, (await replay(run, subject)).diff.changes]).toEqual(['CancelError', []]);
});

test('a child process that is also a promise stays both', async () => {
  const start = () => {
    const child = spawn(process.execPath, ['-e', 'process.exitCode = 3']);
    const exit = once(child, 'exit').then(([code]) => code);
    // biome-ignore lint/suspicious/noThenProperty: this is how execa does it
    return Object.assign(child, { then: exit.then.bind(exit) });
  };
  const subject = agent('subject', async () => {
    const child = tool('run', start)();
    return [typeof child.pid, await child, child.kill()];
  });
  const run = await record(subject);
  expect([run.output, (await replay(run, subject)).diff.changes]).toEqual([['number', 3, false], []]);
});

test('a generator has cleaned up by the time that its loop is left', async () => {
  let isClean = false;
  const run = await record(async () => {
    const rows = tool('rows', async function* () {
      try {
        yield 1;
      } finally {
        await sleep(2);
        isClean = true;
      }
    });
    for await (const _ of rows()) break;
    return isClean;
  });
  expect(run.output).toBe(true);
});

test('an object is as it was once the run has ended', async () => {
  const w = await world();
  const values = [new Query(), new Rows(), webLetters(), letters(), await w.openai.files.list()];
  const before = values.map((value) => Reflect.ownKeys(value));
  await record(async () => void values.map((value) => tool('give', () => value)()));
  expect([values.map((value) => Reflect.ownKeys(value)), values[0].runs]).toEqual([before, 0]);
});

test('a changed argument of a promise’s method is drift', async () => {
  const filtering = (filter) => async () => tool('orders', () => new Query())().where(filter);
  const { diff } = await drift(filtering('paid'), filtering('open'));
  expect(diff.changes).toMatchObject([{ name: 'orders.where', before: 'paid', after: 'open' }]);
});

test('a method that a replay cannot give fails by name', async () => {
  class Log extends PassThrough {
    rotate() {}
  }
  const w = await world();
  const errorOf = async (body, use) => {
    const give = tool('give', body);
    return (
      await drift(
        async () => void (await give()),
        async () => use(give()),
      )
    ).run.error;
  };
  expect(
    await errorOf(
      () => new Log(),
      (log) => log.rotate(),
    ),
  ).toMatchObject({
    code: 'NO_RECORDING',
    message: expect.stringMatching(/rotate\(\) of Log .* inside the tool/),
  });
  expect((await errorOf(w.chat, (promise) => promise.withResponse())).message).toMatch(
    /give\.withResponse.*Record the run again/,
  );
});

describe.each([
  ['tool', tool],
  ['agent', agent],
])('a function wrapped by %s', (_, wrap) => {
  test('keeps its properties, also those that change', () => {
    const fn = Object.assign(
      async function count(_a) {
        fn.calls++;
      },
      { calls: 0, schema: {} },
    );
    const wrapped = wrap('count', fn);
    wrapped();
    expect([wrapped.calls, wrapped.schema === fn.schema, Object.keys(wrapped)]).toEqual([1, true, ['calls', 'schema']]);
    expect([wrapped.name, wrapped.length, wrapped.constructor.name]).toEqual(['count', 1, 'AsyncFunction']);
  });

  test('can be constructed', () => {
    class Cart {
      static of = 1;
      #items = 2;
      size() {
        return this.#items;
      }
    }
    const Wrapped = wrap('cart', Cart);
    expect([new Wrapped().size(), new Wrapped() instanceof Wrapped, Wrapped.of]).toEqual([2, true, 1]);
  });
});

test('a tool is promisified in its own way, and is still not run in a replay', async () => {
  const subject = agent('subject', async () => (await promisify(tool('exec', exec))('echo hi')).stdout.trim());
  const run = await record(subject);
  expect([run.output, run.steps.length]).toEqual(['hi', 1]);
  await expectFaithful(run, subject);
});

test('a rejection is unhandled exactly where it is bare', async () => {
  const script = `
    const { agent, tool } = await import(process.argv[1]);
    const unhandled = [];
    process.on('unhandledRejection', (error) => unhandled.push(error.message));
    const special = (name) => Object.assign(Promise.reject(new Error(name)), { cancel() {} });
    const program = (wrap) => async () => {
      wrap('a', async () => Promise.reject(new Error('plain')))();
      wrap('b', () => special('special'))();
      wrap('c', () => special('caught'))().catch(() => {});
      wrap('d', () => ({ then: (_, reject) => reject(new Error('lazy')) }))();
      for (let turn = 0; turn < 5; turn++) await new Promise(setImmediate);
      return unhandled.splice(0).sort();
    };
    const seen = [await program((_, fn) => fn)()];
    for (const wrap of [tool, agent]) seen.push(await agent('subject', program(wrap))());
    console.log(JSON.stringify(seen));`;
  const entry = new URL('../../../dist/src/index.js', import.meta.url).href;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script, entry]);
  expect(JSON.parse(stdout)).toEqual(Array(3).fill(['plain', 'special']));
});

test('an object that refuses to be looked at reaches the app untouched', async () => {
  const refuse = () => {
    throw new Error('Do not look.');
  };
  const strict = new Proxy({}, { get: refuse, has: refuse, ownKeys: refuse, getPrototypeOf: refuse });
  const run = await record(async () => [
    tool('t', (x) => x)(strict) === strict,
    agent('a', (x) => x)(strict) === strict,
  ]);
  expect([run.output, agent('top', (x) => x)(strict) === strict]).toEqual([[true, true], true]);
});
