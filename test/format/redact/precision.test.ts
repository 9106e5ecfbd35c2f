import fc from 'fast-check';
import { expect, test } from 'vitest';
import { leaks, planted } from '../../../bench/redaction/planted.mjs';
import { base64 } from '../../../bench/redaction/texts.mjs';
import { luhnSum } from '../../../src/format/redact/cards.js';
import { Redactor } from '../../../src/format/redact/redactor.js';
import { rewriteBody } from '../../../src/format/redact/rewrite-body.js';
import { bodyBytes, parseBody } from '../../../src/format/wire/body.js';
import { withValues } from '../../../src/format/wire/json-text.js';

const OPTIONS = { seed: 13, numRuns: 200 };
const redact = (value) => new Redactor().value(value, 'outside');
const changed = (values) => values.filter((value) => JSON.stringify(redact(value)) !== JSON.stringify(value));

test('counts, status words and names of fields stay, also as JSON in a text', () => {
  const values = [
    { pass: 128, fail: 2 },
    { pass: 12_800 },
    { pass: '12/15' },
    { password: 'required' },
    { password: 'Must have 8 characters' },
    { password: 'Password' },
    { password: '********' },
    { errors: { password: ['weakish'] } },
    { api_key: 'not_set' },
    { authorization: 'pending manager approval' },
    { boarding_pass: 'BP-123456' },
    { pwd: '/home/ann/project1' },
    { required: ['password', 'address1'] },
    { headers: { 'x-tenant-key': 'acme' } },
    'https://api.example/v1/webhooks/we_1Mr5jULkdIwHu7ix1ibLTM0x?key=ledger.db',
  ];
  expect(changed([...values, ...values.map((value) => JSON.stringify(value, null, 2))])).toEqual([]);
});

test('code that names or fetches a secret stays', () => {
  const names = ['password', 'accessToken', 'client_secret', 'privateKey', 'API_KEY'];
  const code = `credentials?.password session.accessToken base64.b64decode(raw) Uint8Array os.getenv("PW") form["pw"]
    z.string().min(8) this.#secret $this->secret hashedPassword options2.secret Option<Vec<u8>> params[:password]
    ed25519.PrivateKey keys[0] a.pass||b.pass data?.["token"] $(cat) secrets.token_hex(32) config!.apiKeyV2`;
  const lines = names.flatMap((name) =>
    code.split(/\s+/).flatMap((value) => [`  ${name}: ${value},`, `${name} = ${value}`, `f(${name}=${value})`]),
  );
  expect(changed([...lines, 'cookie: string;', 'authorization: request.headers.authorization,'])).toEqual([]);
});

test('base64 that holds the prefix of a key stays', () => {
  expect(changed([...base64(120, 1, 1500)].map(({ value }) => value))).toEqual([]);
});

test('a number that passes the checksum stays unless its issuer has that length', () => {
  const unissued = fc.constantFrom(['54', 13], ['51', 19], ['41', 14], ['42', 18], ['37', 16], ['35', 13], ['23', 17]);
  fc.assert(
    fc.property(unissued, fc.stringMatching(/^\d{16}$/), ([start, length], rest) => {
      const body = (start + rest).slice(0, length - 1);
      const number = body + ((10 - (luhnSum(`${body}0`) % 10)) % 10);
      expect(redact(`Order ${number}`)).toBe(`Order ${number}`);
    }),
    OPTIONS,
  );
});

test('planted secrets with a shape or a name are found', () => {
  const findable = planted(5, 1600).filter(({ family }) => !/plain words|no name/.test(family));
  expect(findable.filter((one) => leaks(one, redact(one.value)))).toEqual([]);
});

test.each([
  ['{"password": "ab\\"cd 12"}', '{"password": "REDACTED1X"}'],
  ['{"password" : 123456 }', '{"password" : 900001 }'],
  ['Log in (password: hunter22).', 'Log in (password: REDACTED1X).'],
  ['a=1&password=x%26y%23z1&b=2', 'a=1&password=REDACTED1X&b=2'],
])('of %s, the whole secret goes and nothing else', (text, expected) => {
  expect(redact(text)).toBe(expected);
});

test.each([
  '{"password": "anna@one.example"}',
  'smtp://anna%40one.example:letmein@mail.example',
  'password=4539148803436467',
])('no credential in %s is taken for a personal value', (text) => {
  const redactor = new Redactor();
  redactor.value(text, 'outside');
  const secret = /letmein|4539\d+|(?<=")anna@one.example/.exec(text)[0];
  expect([...redactor.issued].map((one) => redactor.reveal(one))).toContain(secret);
  expect(redactor.personal.filter(({ value }) => value.includes(secret))).toEqual([]);
});

const NEIGHBOURS = [
  '9007199254740993',
  '1.0',
  '1E+2',
  '-0',
  '"\\u00e9\\/"',
  '[ 1 ,2 ]',
  '{"2":1,"1":{ }}',
  '"\\ud83d\\ude00"',
];

test.each([
  ['application/json', (json) => json],
  ['application/x-ndjson', (json) => `${json}\n${json}\n`],
  ['text/event-stream', (json) => `event: a\ndata: ${json}\n\ndata:${json}\r\n\r\n`],
])('in %s, nothing changes but the secret', (type, frame) => {
  const neighbour = fc.constantFrom(...NEIGHBOURS);
  fc.assert(
    fc.property(neighbour, neighbour, fc.constantFrom('', ' ', '\t'), (left, right, space) => {
      const text = (first, second) =>
        frame(
          `{"logprobs":${space}null,"a":${left},${space}"to":"\\u00e9 ${first} \\/ é\\u00e9 ${second}\\n"${space},"b":${right}}`,
        );
      const body = parseBody(Buffer.from(text('anna@one.example', 'bert@two.example')), type);
      const redacted = new Redactor().apply('outside', (rewriter) => rewriteBody(body, rewriter));
      expect(String(bodyBytes(redacted))).toBe(text('u1@redacted.test', 'u2@redacted.test'));
    }),
    OPTIONS,
  );
});

test('a JSON text that is changed to hold another value parses to that value', () => {
  const json = fc.jsonValue({ maxDepth: 3 }).map((value) => JSON.parse(JSON.stringify(value)));
  const shouted = (value) =>
    JSON.parse(JSON.stringify(value), (_, leaf) => (leaf?.replace ? leaf.replace(/[a-m]/g, '"é') : leaf));
  fc.assert(
    fc.property(json, json, fc.nat(2), (before, other, indent) => {
      const text = JSON.stringify([before, other], null, indent);
      const after = [shouted(before), [other]];
      expect(JSON.parse(withValues(text, [before, other], after))).toEqual(after);
    }),
    OPTIONS,
  );
});
