import { generateKeyPairSync } from 'node:crypto';
import Anthropic from '@anthropic-ai/sdk';
import { agent, currentInvocation, record, replay, tool } from 'agenttel';
import axios from 'axios';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { luhnSum } from '../../../src/format/redact/cards.js';
import {
  ask,
  calling,
  configured,
  drift,
  expectFaithful,
  fileOf,
  kinds,
  roundTrip,
  toolLoop,
} from '../../support/runs.js';
import { provider, serve } from '../../support/servers.js';

const note = tool('note', async (value) => value);
const EMAIL = 'maria.keller@postbox.example';
const jwt = ['{"alg":"HS256"}', '{"sub":"someone"}', 'signature-bytes']
  .map((part) => Buffer.from(part).toString('base64url'))
  .join('.');
const pem = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
// Put together here, so that no secret scanner takes this file for a leak.
const key = (prefix, length) => prefix + 'Q7mZ2xLp9Rt4Vb6Nc8Kd1Fg3Hj5Ws0Ye'.repeat(2).slice(0, length);

const SECRETS = {
  'an OpenAI key': [key('sk-proj-', 40), /^sk-proj-\w{40}$/],
  'an Anthropic key': [key('sk-ant-api03-', 40), /^sk-ant-api03-\w{40}$/],
  'a Google key': [key('AIza', 35), /^AIza\w{35}$/],
  'an AWS key id': [key('AKIA', 16).toUpperCase(), /^AKIA[A-Z\d]{16}$/],
  'a GitHub token': [key('ghp_', 36), /^ghp_\w{36}$/],
  'a JWT': [jwt, /^eyJ[\w-]+\.eyJ[\w-]+\.\w+$/],
  'a private key': [pem, /^-----BEGIN PRIVATE KEY-----\n\w+\n-----END PRIVATE KEY-----\n$/],
  'an e-mail address': [EMAIL, /^\w+@[a-z.]+$/],
  'a card number': ['4539 1488 0343 6467', /^45\d\d( \d{4}){3}$/],
  'a phone number': ['+44 20 7946 0958', /^\+\d\d \d\d \d{4} \d{4}$/],
  'a social security number': ['536-90-4399', /^\d{3}-\d\d-\d{4}$/],
};

test.each(Object.keys(SECRETS))('%s is in no part of the file, keeps its format, and replays', async (name) => {
  const [secret, format] = SECRETS[name];
  const server = await provider([
    calling('save', { value: secret }),
    { text: `Saved ${secret} for you`.match(/.{1,5}/gs) },
  ]);
  const save = tool('save', async ({ value }) => ({ stored: value, as: new Map([[value, Buffer.from(value)]]) }));
  const { run } = await roundTrip(
    (value) => toolLoop(server.openai, { save }, `Keep ${value} safe`, { stream: true }),
    { args: [secret], stop: [server] },
  );

  const telling = name === 'a private key' ? secret.split('\n')[1] : secret;
  expect(JSON.stringify([run, fileOf(run)])).not.toContain(telling.slice(-9));
  expect(run.input[0]).toMatch(format);
  expect([run.steps[1].action.args[0].value, run.output]).toEqual([run.input[0], `Saved ${run.input[0]} for you`]);
  expect(server.requests[0].body.messages[1].content).toContain(secret);
});

test('credentials in headers, a query, a body and cookies are in no file, even when they are echoed', async () => {
  const server = await serve((request, response, body) => {
    response.setHeader('SET-COOKIE', ['sid=cookie-value-77; HttpOnly', 'b=short']);
    response.setHeader('X-Auth-Token', 'issued-token-55');
    response.end(JSON.stringify({ saw: [request.headers, request.url, String(body)], refresh_token: 'refresh-me-33' }));
  });
  const { run } = await roundTrip(
    async () => {
      const headers = {
        Authorization: 'Bearer header-secret-11',
        'X-Api-Key': 'other-secret-22',
        Cookie: 'a=sent-cookie-88',
      };
      const response = await fetch(`${server.url}/?key=query-secret-44&page=2`, {
        method: 'POST',
        headers,
        body: '{"user":{"password":"pw"},"api_key":"body-secret-66"}',
      });
      return [response.headers.getSetCookie(), await response.json()];
    },
    { stop: [server] },
  );
  expect(JSON.stringify(run) + fileOf(run)).not.toMatch(/secret-\d\d|cookie-\d\d|value-77|token-55|me-33|"pw\\*"/);
  expect(run.steps[0].action.query).toEqual({ key: expect.stringMatching(/^REDACTED/), page: '2' });
  expect(run.steps[0].observation.headers['set-cookie']).toEqual([
    expect.stringMatching(/^sid=REDACTED\w+; HttpOnly$/),
    expect.stringMatching(/^b=REDACTED/),
  ]);
});

test('an HTTP client’s error does not carry its credentials into the file', async () => {
  const server = await serve((_, response) => response.writeHead(500).end());
  const options = {
    proxy: false,
    headers: { Authorization: 'Token opaque', 'X-Service-Token': 'letters-only-here' },
    auth: undefined,
  };
  const { run } = await roundTrip(() => tool('get', () => axios.get(server.url, options))(), { status: 'failure' });
  expect(fileOf(run)).not.toMatch(/Token opaque|letters-only-here/);
});

test('an address that is split over deltas is on disk neither whole nor in parts', async () => {
  const server = await provider(() => ({ text: ['Write to maria.ke', 'ller@postb', 'ox.example today'] }));
  const anthropic = new Anthropic({ baseURL: server.url, apiKey: 'dummy' });
  const { run } = await roundTrip(
    async function* () {
      yield await ask(server.openai, 'who?', { stream: true });
      for await (const event of await server.openai.responses.create({ model: 'gpt-4o', input: 'who?', stream: true }))
        if (event.delta) yield event.delta;
      for await (const event of anthropic.messages.stream({
        model: 'claude',
        max_tokens: 9,
        messages: [{ role: 'user', content: 'who?' }],
      }))
        if (event.delta?.text) yield event.delta.text;
    },
    { stop: [server] },
  );
  expect(JSON.stringify(run) + fileOf(run)).not.toMatch(/maria|ller@|postb|ox\.exam/);
  expect(new Set(run.steps.map((step) => step.observation.text)).size).toBe(1);
});

test('an address in escaped JSON or a URL is found, and the text stays valid', async () => {
  const nested = JSON.stringify({ inner: JSON.stringify({ text: `line\n${EMAIL}` }).replace('@', '\\u0040') });
  const run = await record(async () => [nested, `https://h/?to=${encodeURIComponent(EMAIL)}`, EMAIL]);
  const [json, url, placeholder] = run.output;
  expect([JSON.parse(JSON.parse(json).inner).text, new URL(url).searchParams.get('to')]).toEqual([
    `line\n${placeholder}`,
    placeholder,
  ]);
  expect(placeholder).not.toBe(EMAIL);
});

describe('an agent with an address in its input and another in its code', () => {
  const version =
    (openai, pick = (from) => from) =>
    async (from) => {
      z.email().parse(from);
      const answer = await ask(openai, [
        { role: 'system', content: 'Escalate to help@shop.example.' },
        { role: 'user', content: from.toLowerCase() },
      ]);
      return [answer.includes('help@shop.example'), await note({ to: pick(from), copy: 'help@shop.example' })];
    };
  const start = () => provider(() => ({ text: 'Ask help@shop.example.' }));

  test.each(['Maria.Keller@postbox.example', 'help@shop.example'])('replays with %s', async (from) => {
    const { openai } = await start();
    const subject = agent('subject', version(openai));
    const run = await record(subject, from);
    expect(fileOf(run)).not.toMatch(/postbox|shop\.example/);
    const { diff } = await replay(run, subject);
    // Where the two are one address, the agent's own comparison sees through the placeholder, and the report says so.
    if (from.startsWith('help'))
      expect([kinds(diff), diff.notices.at(-1).message]).toEqual([
        ['output'],
        expect.stringContaining('may stem from redaction'),
      ]);
    else await expectFaithful(run, subject);
  });

  test('drifts if it writes to the wrong one', async () => {
    const { openai } = await start();
    for (const wrong of ['help@shop.example', 'new@shop.example']) {
      const { diff } = await drift(
        version(openai),
        version(openai, () => wrong),
        EMAIL,
      );
      expect(diff.changes).toMatchObject([{ kind: 'tool_arguments', path: 'args[0].to' }]);
      expect(JSON.stringify(diff)).not.toContain('shop.example');
    }
  });
});

test('placeholders differ between values, tell nothing of them, and a card’s passes the checksum', async () => {
  const stored = async (...values) => (await record(async () => values)).output;
  const [a, b, again] = await stored('anna@one.example', 'bert@two.example', 'anna@one.example');
  expect([a === b, a === again]).toEqual([false, true]);
  expect(await stored('carl@six.example')).toEqual([a]);
  const [text, number] = await stored('4539148803436467', 4539148803436467);
  expect([text === '4539148803436467', luhnSum(text) % 10, number]).toEqual([false, 0, Number(text)]);
});

test('signatures, images, embeddings and order numbers are untouched', async () => {
  const noise = Buffer.from(Array.from({ length: 300_000 }, (_, n) => Math.imul(n, 2654435761 + n) >>> 13));
  const values = [
    noise.toString('base64'),
    noise.toString('base64url'),
    `data:image/png;base64,${noise.toString('base64', 1)}`,
    JSON.stringify([0.4539148803436467, -0.0123456789012345, 4.539148803436467e-5]),
    'Order 4539148803436468',
    1766192297000,
    '2026-01-31T10:00:00+01:00',
    'x\n@pytest.fixture',
    'logo@2x.png',
    'password: required, and pass: string, in a bypass=1234567',
    { compass: 'north-1234567' },
    'lodash@4.17.21',
    'sk-learn-is-not-a-key-at-all-here',
    { max_tokens: 100, token: 'Hello', password: { type: 'string' } },
  ];
  expect((await record(async () => values)).output).toEqual(values);
});

test('a secret from the environment is hidden, and the run replays with another value or none', async () => {
  onTestFinished(() => vi.unstubAllEnvs());
  const subject = agent('subject', () =>
    note({ url: `https://h/hook/${process.env.HOOK_TOKEN}/send`, value: process.env.HOOK_TOKEN }).then(() => 'sent'),
  );
  vi.stubEnv('HOOK_TOKEN', 'staging-value');
  const run = await record(subject);
  expect(fileOf(run)).not.toContain('staging-value');
  for (const value of ['laptop-value-longer', undefined]) {
    vi.stubEnv('HOOK_TOKEN', value);
    await expectFaithful(run, subject);
  }
});

test('a variable that is set during the run, as by dotenv, is hidden, also when it is part of a word', async () => {
  onTestFinished(() => vi.unstubAllEnvs());
  const { run } = await roundTrip(async () => {
    vi.stubEnv('CRM_TOKEN', 'late-secret-value');
    await note(`token_${process.env.CRM_TOKEN}`);
  });
  expect(fileOf(run)).not.toContain('late-secret');
});

test.each([
  ['short', 'Wv8pLm42x', (secret) => secret],
  ['glued to a flag', 'Wv8pLm42x', (secret) => `mysql -p${secret}`],
  ['with spaces', 'Wv8pLm horse 9 battery', (secret) => `use ${secret}`],
  ['with an accent, in a URL', 'Wv8pLmé😀x', (secret) => `https://h/hook/${encodeURIComponent(secret)}/send`],
])(
  'a secret %s that a tool fetched is hidden as soon as it is a variable, and the run replays',
  async (_, secret, use) => {
    onTestFinished(() => vi.unstubAllEnvs());
    const { run } = await roundTrip(async () => {
      vi.unstubAllEnvs();
      const fetched = await tool('vault', async () => secret)();
      vi.stubEnv('CRM_TOKEN', fetched);
      await tool('use', async () => {})(use(fetched));
      console.debug(use(fetched));
      vi.unstubAllEnvs();
    });
    expect(JSON.stringify([run.steps[1], run.logs.slice(-4)])).not.toContain('Wv8pLm');
  },
);

test('a variable that is gone again when its span ends is hidden there', async () => {
  const { run } = await roundTrip(async () =>
    currentInvocation().step('action', (step) => {
      vi.stubEnv('CRM_TOKEN', 'brief-secret-value');
      step.setAttributes({ used: process.env.CRM_TOKEN });
      vi.unstubAllEnvs();
    }),
  );
  expect(fileOf(run)).not.toContain('brief-secret');
});

test.each([
  'Server=db;User Id=app;Password=Tr0ub4dor;',
  'db:\n  password: Tr0ub4dor\n',
  "{'api_key': 'Tr0ub4dor'}",
  '<password>Tr0ub4dor</password>',
  'curl -H "x-api-key: Tr0ub4dor" host',
  'login --password Tr0ub4dor',
  'https://h/data?q=Oslo&appid=Tr0ub4dor',
  'https://h/bot123456789:AATr0ub4dorTr0ub4dorTr0ub4dorTr0ub/send',
  { name: 'DB_PASSWORD', value: 'Tr0ub4dor' },
  { credentials: { pass: 'Tr0ub4dor' } },
  { passwords: ['Tr0ub4dor'] },
  [['run', '--password', 'Tr0ub4dor']],
])('the named secret in %j is hidden', async (value) => {
  expect(fileOf((await roundTrip(note, { args: [value] })).run)).not.toContain('Tr0ub4dor');
});

test.each([
  ['objects', (delta) => ({ t: delta })],
  ['events as text', (delta) => `data: ${JSON.stringify({ t: delta })}\n\n`],
  ['JSON lines', (delta) => `${JSON.stringify({ text: delta })}\n`],
  ['events as bytes', (delta) => Buffer.from(`data: ${JSON.stringify({ t: delta })}\n\n`)],
])('deltas that the agent relays as %s are hidden too', async (_, relay) => {
  const server = await provider(() => ({ text: ['Write to maria.ke', 'ller@postb', 'ox.example today'] }));
  const { run } = await roundTrip(
    async function* () {
      for await (const { choices } of await server.openai.chat.completions.create({
        model: 'gpt-4o',
        messages: [],
        stream: true,
      })) {
        if (choices[0].delta.content) yield relay(choices[0].delta.content);
      }
    },
    { stop: [server] },
  );
  expect(JSON.stringify(run.output)).not.toMatch(/maria|ller@|postb|ox\.exam/);
});

test('a value that only the laptop takes for a secret is no drift', async () => {
  onTestFinished(() => vi.unstubAllEnvs());
  const subject = agent('subject', () => note('the database is postgres'));
  const run = await record(subject);
  vi.stubEnv('DB_PASSWORD', 'postgres');
  await expectFaithful(run, subject);
});

test('the user’s patterns and paths are hidden wherever their values go, and the allow list is kept', async () => {
  configured({ redact: { patterns: ['EMP-\\d{6}'], paths: ['customer.name', 'pin'], allow: ['*@shop.example'] } });
  const server = await provider([
    calling('find', { customer: { name: 'Ilse Brandt' } }),
    { text: 'Ilse Brandt and Jo Vale are EMP-204711, says help@shop.example.' },
  ]);
  const find = tool('find', async () => [{ customer: { name: 'Jo Vale', city: 'Bonn' }, pin: 4821 }]);
  const { run } = await roundTrip(() => toolLoop(server.openai, { find }, 'Who?'), { stop: [server] });
  expect(
    JSON.stringify(
      run.steps.map(({ action, observation }) => [action.body, action.args, observation.result, observation.text]),
    ),
  ).not.toMatch(/Ilse|Vale|204711|4821/);
  expect(fileOf(run)).not.toMatch(/Ilse|Vale/);
  expect(run.output).toMatch(/^REDACTED\w+ and REDACTED\w+ are EMP-REDACTED\w+, says help@shop\.example\.$/);
  expect(run.steps[1].observation.result).toEqual([
    { customer: { name: expect.any(String), city: 'Bonn' }, pin: expect.any(Number) },
  ]);
});

test('with redaction off, content is kept and credentials in headers still are not', async () => {
  const server = await serve((_, response) => response.setHeader('set-cookie', 'sid=cookie-value-77').end(EMAIL));
  const subject = agent('subject', async () =>
    (await fetch(server.url, { headers: { authorization: 'Bearer header-secret-11' } })).text(),
  );
  onTestFinished(() => vi.unstubAllEnvs());
  vi.stubEnv('AGENTTEL_REDACT', 'false');
  const run = await record(subject);
  vi.unstubAllEnvs();
  expect([run.output, /secret-11|value-77/.test(fileOf(run))]).toEqual([EMAIL, false]);
  await expectFaithful(run, subject);
});

test('drift that may stem from redaction says so', async () => {
  const subject = agent('subject', async (address) => address.endsWith('@postbox.example'));
  const { diff } = await replay(await record(subject, EMAIL), subject);
  expect(diff.notices).toMatchObject([{ kind: 'redaction', message: expect.stringContaining('redact.allow') }]);
});
