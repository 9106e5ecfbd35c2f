import { openAsBlob } from 'node:fs';
import { S3Client } from '@aws-sdk/client-s3';
import { agent, currentRunId, loadRun, record, registerClass, replay, tool } from 'agenttel';
import { transformSync } from 'esbuild';
import fc from 'fast-check';
import OpenAI from 'openai';
import { Temporal } from 'temporal-polyfill';
import { describe, expect, test } from 'vitest';
import { digest } from '../../../src/format/trajectory/digest.js';
import { decode } from '../../../src/format/values/decode.js';
import { encode as encodeWith } from '../../../src/format/values/encode.js';
import { drift, expectFaithful, fileOf, kinds, roundTrip } from '../../support/runs.js';

const encode = (value) => encodeWith(value, { hiddenState: true });
const TAG = Symbol.for('test.tag');
const SITE = 'http://127.0.0.1/chat';
const amounts = new WeakMap();

class Money {
  #cents;
  constructor(cents) {
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
  doubled() {
    return this.#cents * 2;
  }
}
class Weak {
  constructor(amount) {
    amounts.set(this, amount);
  }
  get amount() {
    return amounts.get(this);
  }
}
class Refusal extends Error {
  #reason;
  constructor(reason) {
    super('refused');
    this.#reason = reason;
  }
  get reason() {
    return this.#reason;
  }
}
const lowered = transformSync('class Old { #n; constructor(n) { this.#n = n } get n() { return this.#n } }', {
  target: 'es2020',
});
const Old = new Function(`${lowered.code}; return Old`)();
const form = (value) => {
  const data = new FormData();
  data.append('file', new File([value], 'a.txt'));
  return data;
};

/** How to put a text into a value, and how to get it out again. */
const HOLDERS = {
  'a private field': [(text) => new Money(text), (value) => value.cents],
  'a private field in an old syntax': [(text) => new Old(text), (value) => value.n],
  'a WeakMap': [(text) => new Weak(text), (value) => value.amount],
  'a non-enumerable field': [(text) => Object.defineProperty({ a: 1 }, 'id', { value: text }), (value) => value.id],
  'a symbol key': [(text) => ({ [TAG]: text }), (value) => value[TAG]],
  'a symbol': [(text) => Symbol.for(text), (value) => value.description],
  'a boxed string': [(text) => Object(text), (value) => value.valueOf()],
  'a field of an array': [(text) => Object.assign([1], { cursor: text }), (value) => value.cursor],
  'a field of a Map': [(text) => Object.assign(new Map([[1, 2]]), { cursor: text }), (value) => value.cursor],
  'a private field of an error': [(text) => new Refusal(text), (value) => value.reason],
  'a Blob': [(text) => new Blob([' ', text]), async (value) => (await value.text()).slice(1)],
  'a File': [(text) => new File([text], 'a.txt'), (value) => value.text()],
  'the name of a File': [(text) => new File(['x'], text), (value) => value.name],
  'a FormData': [form, (value) => value.get('file').text()],
  Headers: [(text) => new Headers({ 'x-plan': text }), (value) => value.get('x-plan')],
  'the URL of a Request': [(text) => new Request(`${SITE}/${text}`), (value) => value.url.split('/').at(-1)],
  'the body of a Request': [(text) => new Request(SITE, { method: 'POST', body: text }), (value) => value.text()],
  'a form in a Request': [
    (text) => new Request(SITE, { method: 'POST', body: form(text) }),
    async (value) => (await value.formData()).get('file').text(),
  ],
  'a Response': [(text) => ({ response: Response.json(text) }), (value) => value.response.json()],
  'a Temporal date': [
    (text) => Temporal.PlainDate.from({ year: 2026, month: 1, day: text.length }),
    (value) => (value.day === 3 ? 'yes' : 'no'),
  ],
};

describe.each(Object.keys(HOLDERS))('%s', (name) => {
  const [hold, take] = HOLDERS[name];
  const uses = {
    tool_arguments: (text) => async () => tool('send', async (_) => true)(hold(text)),
    agent_input: (text) => async () => agent('inner', async (_) => true)(hold(text)),
    output: (text) => async () => [hold(text)],
  };

  test.each(Object.keys(uses))('is compared as %s', async (kind) => {
    const { recorded, diff } = await drift(uses[kind]('yes'), uses[kind]('no'));
    expect(kinds(diff)).toEqual([kind]);
    expect((await expectFaithful(recorded, agent('subject', uses[kind]('yes')))).diff.unchecked).toEqual([]);
  });

  test('comes back as a result and as an input, and can be passed on', async () => {
    const subject = async (input) => {
      const result = await tool('give', async () => hold('yes'))();
      await tool('send', async (..._) => true)(input, result);
      return [await take(input), await take(result)];
    };
    const { replayed } = await roundTrip(subject, { args: [hold('yes')] });
    expect(replayed.output).toEqual(['yes', 'yes']);
  });
});

test('two values have one digest only if they hold the same, also once restored', () => {
  const holder = fc.constantFrom(...Object.keys(HOLDERS).filter((name) => !/Temporal/.test(name)));
  const word = fc.stringMatching(/^[a-z0-9]{1,12}$/);
  fc.assert(
    fc.property(holder, word, word, (name, a, b) => {
      const [first, second] = [a, b].map((text) => JSON.parse(JSON.stringify(encode(HOLDERS[name][0](text)))));
      expect(digest(first) === digest(second)).toBe(a === b);
      expect(digest(encode(decode(first)))).toBe(digest(first));
    }),
    { seed: 1, numRuns: 200 },
  );
});

test.each([
  [
    'a private field with no getter',
    () =>
      new (class Vault {
        #sum = 1;
        isEmpty() {
          return this.#sum === 0;
        }
      })(),
  ],
  [
    'a getter that tells only a part',
    () =>
      new (class Vault {
        #sum = 1;
        get isEmpty() {
          return this.#sum === 0;
        }
      })(),
  ],
  [
    'a WeakMap with no getter',
    () =>
      new (class Vault {
        constructor() {
          amounts.set(this, 1);
        }
      })(),
  ],
  ['an iterator', () => [1].values()],
  ['a function', () => () => 1],
  ['a stream', () => new Blob(['a']).stream()],
  ['a body that is a stream', () => new Response(new Blob(['a']).stream())],
])('%s is listed as not compared', async (_, make) => {
  const { diff } = await roundTrip(async () => tool('send', async (_) => true)(make()));
  expect(diff.unchecked).toMatchObject([{ kind: 'value', message: expect.stringContaining('args[0]') }]);
});

test('a file on disk is not read', async () => {
  expect(encode(await openAsBlob('package.json'))).toMatchObject({ $type: 'Blob', partial: expect.any(String) });
});

test('no getter with an effect and no iterator is run by recording', async () => {
  const calls = [];
  const count = () => calls.push(1);
  class Queue {
    #items = [1, 2];
    get head() {
      return this.#items.shift();
    }
    get logged() {
      return count();
    }
    get indirect() {
      return this.head;
    }
  }
  const { run } = await roundTrip(async () => {
    const [queue, iterator] = [new Queue(), [1, 2].values()];
    await tool('send', async (..._) => true)(queue, iterator);
    const given = await tool('give', async () => new Queue())();
    return [queue.head, iterator.next().value, given.head, given.indirect];
  });
  expect([run.output, calls]).toEqual([[1, 1, 1, 2], []]);
});

test('a method that needs private fields says so, unless the class can rebuild itself', async () => {
  class Price extends Money {}
  class Rate {
    #value;
    constructor(value) {
      this.#value = value;
    }
    static fromJSON(value) {
      return new Rate(value);
    }
    toJSON() {
      return this.#value;
    }
    of(amount) {
      return amount * this.#value;
    }
  }
  registerClass(Price, Rate);
  const subject = agent('subject', async () => {
    const [price, rate] = await tool('give', async () => [new Price(5), new Rate(2)])();
    await tool('send', async (..._) => true)(price, rate, price instanceof Price, rate.of(price.cents));
    return price.doubled();
  });
  const { run, diff } = await replay(await record(subject), subject);
  expect([kinds(diff), run.error.message]).toEqual([['status'], expect.stringMatching(/Price\.doubled\(\).*fromJSON/)]);
});

test('a new method or derived getter of a class is no drift', async () => {
  const sending = (Order) => async () => [await tool('send', async (_) => true)(new Order()), new Order()];
  const before = class Order {
    id = 1;
  };
  const after = class Order {
    id = 1;
    get label() {
      return `#${this.id}`;
    }
    cancel() {}
  };
  expect((await drift(sending(before), sending(after))).diff.changes).toEqual([]);
});

test('a client is not looked into, and hidden text is redacted', async () => {
  class Mailer {
    #key = 'plainwordsonly';
    get key() {
      return this.#key;
    }
    async send() {}
  }
  const credentials = { accessKeyId: 'madeUpId', secretAccessKey: 'plainwordsonly' };
  const clients = [
    new OpenAI({ apiKey: 'plainwordsonly', baseURL: SITE }),
    new S3Client({ region: 'x', endpoint: SITE, credentials }),
    new Mailer(),
  ];
  const secret = `sk-proj-${'a1B2c3D4'.repeat(5)}`;
  const held = Object.keys(HOLDERS).flatMap((name) => (/Temporal/.test(name) ? [] : [HOLDERS[name][0](secret)]));
  const run = await record(async () => {
    await tool('use', async (..._) => true)(...clients);
    await tool('echo', async (value) => value)(held);
  });
  expect(fileOf(run)).not.toMatch(/plainwordsonly|a1B2c3D4/);
  expect(JSON.stringify(encode(clients)).length).toBeLessThan(400);
});

describe('a Request as the input', () => {
  const headers = {
    authorization: 'Bearer madeUpBearer7731',
    cookie: 'sid=madeUpCookie8841; theme=dark',
    'x-plan': 'pro',
  };

  test('is read as it arrives, and replays with its credentials redacted', async () => {
    let upload;
    const body = new ReadableStream({
      start(controller) {
        upload = controller;
      },
    });
    upload.enqueue(Buffer.from('one'));
    let id;
    const chat = agent('chat', async (request) => {
      id = currentRunId();
      const pieces = [];
      for await (const piece of request.body) {
        // The rest is sent only once the agent has the start.
        if (pieces.push(Buffer.from(piece).toString()) > 1 || upload.desiredSize === 0) continue;
        upload.enqueue(Buffer.from('two'));
        upload.close();
      }
      return Response.json([request.method, request.headers.get('x-plan'), pieces]);
    });
    const response = await chat(new Request(SITE, { method: 'POST', headers, body, duplex: 'half' }));
    expect(await response.json()).toEqual(['POST', 'pro', ['one', 'two']]);
    const run = await loadRun(id);
    expect(fileOf(run)).not.toMatch(/madeUp/);
    expect((await expectFaithful(run, chat)).diff.unchecked).toEqual([]);
  });

  test('is aborted at the same point', async () => {
    const controller = new AbortController();
    const { run } = await roundTrip(
      async ({ signal }) => {
        const before = signal.aborted;
        await tool('wait', () => new Promise((resolve) => setTimeout(() => resolve(controller.abort()), 1)))();
        return [before, signal.aborted];
      },
      { args: [new Request(SITE, { signal: controller.signal })] },
    );
    expect(run.output).toEqual([false, true]);
  });

  test('has what Next.js adds to it', async () => {
    class NextRequest extends Request {
      auth = { user: 'ada' };
      get nextUrl() {
        return new URL(this.url);
      }
      get cookies() {
        return new Map([['sid', { name: 'sid', value: 'madeUpCookie8841' }]]);
      }
    }
    const { run } = await roundTrip(
      async (request) => [
        request.nextUrl.searchParams.get('q'),
        request.cookies.has('sid'),
        request.auth.user,
        await request.json(),
      ],
      { args: [new NextRequest(`${SITE}?q=hi`, { method: 'POST', headers, body: '{"a":1}' })] },
    );
    expect([run.output, /madeUp/.test(fileOf(run))]).toEqual([['hi', true, 'ada', { a: 1 }], false]);
  });
});
