import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Redactor } from '../../../src/format/redact/redactor.js';
import { rewriteBody } from '../../../src/format/redact/rewrite-body.js';
import { bodyBytes, documentsOf, parseBody } from '../../../src/format/wire/body.js';
import { eventBytes } from '../../../src/format/wire/event-stream.js';

const OPTIONS = { seed: 3, numRuns: 300 };
const secret = fc.oneof(
  fc.stringMatching(/^q[a-z]{5,12}$/).map((name) => `${name}@q${name}.example`),
  fc.stringMatching(/^Q[A-Za-z0-9]{30}$/).map((rest) => `sk-${rest}`),
  fc.constantFrom('4539 1488 0343 6467', '536-90-4399', '+44 20 7946 0958'),
);
const filler = fc.constantFrom(' and ', ', ', '\n', ' "é" ', ' 😀 ', ' \\ ', ' (', '; ');
const text = fc.array(fc.tuple(filler, secret, filler), { minLength: 1, maxLength: 4 });
const redact = (value) => new Redactor().value(value, 'outside');

test('no secret survives, at any depth of JSON in JSON, and the JSON stays valid', () => {
  fc.assert(
    fc.property(text, fc.nat(2), (parts, depth) => {
      const plain = parts.flat().join('');
      let wrapped = plain;
      for (let layer = 0; layer < depth; layer++) wrapped = JSON.stringify({ v: wrapped });
      let result = redact(wrapped);
      for (let layer = 0; layer < depth; layer++) result = JSON.parse(result).v;
      expect(result).toBe(redact(plain));
      for (const [, value] of parts) expect(result).not.toContain(value);
    }),
    OPTIONS,
  );
});

test('redacting twice is the same as once', () => {
  fc.assert(
    fc.property(text, (parts) => {
      const redactor = new Redactor();
      const once = redactor.value(parts.flat().join(''), 'outside');
      expect(redactor.value(once, 'agent')).toBe(once);
    }),
    OPTIONS,
  );
});

const STREAMS = {
  'text/event-stream': [
    (piece) => Buffer.from(`data: ${JSON.stringify({ choices: [{ index: 0, delta: { content: piece } }] })}\r\n\r\n`),
    (event) => event.choices[0].delta.content,
  ],
  'application/x-ndjson': [
    (piece) => Buffer.from(`${JSON.stringify({ message: { content: piece } })}\n`),
    (event) => event.message.content,
  ],
  'application/vnd.amazon.eventstream': [
    (piece) =>
      eventBytes({
        headers: { ':event-type': 'chunk' },
        payload: '{"bytes":""}',
        wrapped: JSON.stringify({ delta: { text: piece } }),
      }),
    (event) => event.chunk.delta.text,
  ],
};

test.each(Object.keys(STREAMS))('however %s is cut into deltas, it decodes to the redacted text', (type) => {
  const [frame, read] = STREAMS[type];
  fc.assert(
    fc.property(text, fc.integer({ min: 1, max: 12 }), (parts, size) => {
      const plain = parts.flat().join('');
      const pieces = plain.match(new RegExp(`.{1,${size}}`, 'gsu'));
      const body = parseBody(Buffer.concat(pieces.map(frame)), type);
      const again = parseBody(
        bodyBytes(new Redactor().apply('outside', (rewriter) => rewriteBody(body, rewriter))),
        type,
      );
      expect(documentsOf(again).map(read).join('')).toBe(redact(plain));
    }),
    OPTIONS,
  );
});

test('log probabilities do not spell out what was redacted', () => {
  const token = (piece) => ({ token: piece, bytes: [...Buffer.from(piece)] });
  const json = {
    choices: [
      { message: { content: 'anna@one.example' }, logprobs: { content: ['anna', '@one', '.example'].map(token) } },
    ],
  };
  expect(
    new Redactor().apply('outside', (rewriter) => rewriteBody({ json }, rewriter)).json.choices[0].logprobs,
  ).toBeNull();
});

// A quadratic pattern would need hours for any of these, and so outlast the test.
test.each([
  'a',
  'a.',
  'a@',
  'a@a.',
  '1',
  '1 ',
  '4539-',
  '+1',
  'eyJ',
  'eyJaaaaaaaaaa.',
  'sk-',
  '\\',
  '%4',
  '"password":"',
  '://a:',
  '?key=',
  'Bearer ',
  'password=',
  'password="',
  'token=a1',
  '/hooks/',
  '/AIza',
  '"password":"\\"',
  '-----BEGIN PRIVATE KEY-----',
])('a megabyte of %s is scanned', (unit) => {
  const input = unit.repeat(Math.ceil(1_000_000 / unit.length));
  expect(redact(`${input} anna@one.example`)).not.toContain('anna@');
});
