import util from 'node:util';
import { registerClass, tool } from 'agenttel';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decode } from '../../../src/format/values/decode.js';
import { encode } from '../../../src/format/values/encode.js';
import { roundTrip } from '../../support/runs.js';

const through = (value) => decode(JSON.parse(JSON.stringify(encode(value, { hiddenState: true }))));

/** What the agent is given in a replay for a tool that returns or throws this. */
async function replayed(body) {
  let seen;
  await roundTrip(async () => {
    seen = await tool('give', body)().catch((error) => error);
  });
  return seen;
}

test('any value survives encoding', () => {
  const anything = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    key: fc.oneof(fc.string(), fc.constantFrom('$type', '__proto__', 'constructor')),
  });
  fc.assert(
    fc.property(
      anything,
      (value) => void expect(util.inspect(through(value), { depth: null })).toBe(util.inspect(value, { depth: null })),
    ),
    { seed: 1, numRuns: 500 },
  );
});

test('values keep their type through a file', async () => {
  const make = () => {
    const cycle = { list: [], map: new Map() };
    cycle.list.push(cycle);
    cycle.map.set('self', cycle);
    const bytes = [Buffer.from([0, 255]), Buffer.from('text'), new Float32Array([1.5]), new Uint8Array([1]).buffer];
    return {
      nothing: undefined,
      when: new Date(5),
      big: 2n ** 70n,
      set: new Set([1]),
      odd: [Number.NaN, -0],
      bytes,
      cycle,
      tagged: { $type: 'Date' },
      url: new URL('http://a/b'),
      pattern: /a/gi,
    };
  };
  const value = await replayed(async () => make());
  expect(value).toStrictEqual(make());
  expect(value.cycle.list[0]).toBe(value.cycle);
  expect(value.cycle.map.get('self')).toBe(value.cycle);
});

test('an error keeps its class, fields and cause, registered or not', async () => {
  class StoreError extends Error {}
  class OutOfStock extends StoreError {
    code = 'E_STOCK';
    advice() {
      return `wait for ${this.sku}`;
    }
  }
  const error = await replayed(async () => {
    throw Object.assign(new OutOfStock('none left', { cause: new TypeError('empty') }), { sku: 'A1' });
  });
  expect([error instanceof StoreError, error instanceof OutOfStock, error instanceof RangeError]).toEqual([
    true,
    true,
    false,
  ]);
  expect([error.message, error.code, error.advice(), Object.keys(error)]).toEqual([
    'none left',
    'E_STOCK',
    'wait for A1',
    ['code', 'sku'],
  ]);
  expect(error.cause).toBeInstanceOf(TypeError);
  expect(through(new DOMException('late', 'TimeoutError'))).toMatchObject({ name: 'TimeoutError', code: 23 });
  expect(through(new AggregateError([new Error('a')], 'all')).errors[0].message).toBe('a');
});

test('an instance prints as it did, and has its methods once its class is registered', async () => {
  class Money {
    cents = 250;
    toJSON() {
      return { amount: this.cents / 100 };
    }
    toString() {
      return '$2.50';
    }
    doubled() {
      return this.cents * 2;
    }
  }
  const plain = await replayed(async () => new Money());
  expect([JSON.stringify(plain), `${plain}`, plain.cents]).toEqual(['{"amount":2.5}', '$2.50', 250]);
  expect(() => plain.doubled()).toThrow(
    /Money\.doubled\(\) is not available in a replay\. Call registerClass\(Money\)/,
  );
  registerClass(Money);
  expect((await replayed(async () => new Money())).doubled()).toBe(500);
});

test('a key named __proto__ stays a key', async () => {
  const value = await replayed(async () => JSON.parse('{"__proto__":{"polluted":true}}'));
  expect([Object.keys(value), value.polluted, {}.polluted]).toEqual([['__proto__'], undefined, undefined]);
});

test('a result is stored as it was returned, whatever the agent does to it later', async () => {
  const { run } = await roundTrip(async () => {
    const argument = { n: 1 };
    const list = await tool('list', async (_) => [1])(argument);
    list.push(argument.n++);
  });
  expect([run.steps[0].action.args, run.steps[0].observation.result]).toEqual([[{ n: 1 }], [1]]);
});

test('a callback in the input does nothing in a replay', async () => {
  const heard = [];
  const { run } = await roundTrip(async ({ onToken }) => void onToken('hi'), {
    args: [{ onToken: (token) => heard.push(token) }],
  });
  expect([heard, run.notices]).toEqual([['hi'], []]);
});

test('a tagged value that cannot be restored is an empty stand-in, which is stored again as it was', () => {
  const broken = [
    { $type: 'URL', value: 'no URL' },
    { $type: 'BigInt', value: '[CARD_1]' },
    { $type: 'Error', name: { toString: 1 } },
  ];
  expect([decode(broken), encode(decode(broken))]).toEqual([[{}, {}, {}], broken]);
});
