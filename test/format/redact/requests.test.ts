import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { agent, currentInvocation, record, replay, tool } from 'agenttel';
import axios from 'axios';
import OpenAI from 'openai';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ask, configured, drift, expectFaithful, fileOf, roundTrip } from '../../support/runs.js';
import { provider, serve } from '../../support/servers.js';

const RANDOM = 'Zq7wv8pLm42xTr0ub4dor';
const OTHER = 'Hb5nc1kWd93yUs6ve2fim';
const note = tool('note', async (_) => 'noted');
const ok = () => serve((_, response) => response.end('ok'));
const listed = (diff) => diff.unchecked.map(({ kind }) => kind);

function variable(name, value) {
  onTestFinished(() => vi.unstubAllEnvs());
  vi.stubEnv(name, value);
}

/** An agent that sends the value in a place such as `?key`, `cookie lang` or `x-tenant-key`. */
function sending(server, place, value) {
  const query = place.startsWith('?') ? `${place}=${encodeURIComponent(value)}` : '';
  const [name, cookie] = place.split(' ');
  const headers = query ? {} : { [name]: cookie ? `${cookie}=${value}` : value };
  return async () => (await axios.get(`${server.url}/objects${query}`, { headers, proxy: false })).data;
}

describe('data under a name that may hold a credential', () => {
  test.each([
    ['?key', 'tmp/draft.txt', 'ledger.db'],
    ['?key', 'PROJ-1234', 'PROJ-1235'],
    ['?key', `uploads/${RANDOM}.png`, `uploads/${OTHER}.png`],
    ['?token', 'page-2-of-results', 'page-3-of-results'],
    ['?token', btoa('{"offset":20}'), btoa('{"offset":40}')],
    ['?pass', '1', '2'],
    ['?authorization', 'approved', 'denied'],
    ['?appid', '570', '730'],
    ['?X-Amz-Expires', '60', '604800'],
    ['x-session-id', 'session-1', 'session-2'],
    ['x-tenant-key', 'acme', 'globex'],
    ['x-next-page-token', RANDOM, OTHER],
    ['x-event-timestamp', '1700000000', '1800000000'],
    ['x-refund-request-id', 'R-1', 'R-2'],
    ['idempotency-key', 'order-1', 'order-1-retry'],
    ['openai-project', 'proj_a', 'proj_b'],
    ['content-type', 'application/json; version=1', 'application/json; version=2'],
    ['user-agent', 'shop-bot/1.0', 'Googlebot/2.1'],
    ['host', 'a.example', 'b.example'],
    ['cookie currency', 'EUR', 'USD'],
  ])('%s: %s is compared with %s', async (place, value, other) => {
    const server = await ok();
    const { run, diff } = await roundTrip(sending(server, place, value), { stop: [server] });
    const edited = await replay(run, agent('subject', sending(server, place, other)));
    expect([listed(diff), edited.diff.verdict]).toEqual([[], 'drift']);
  });

  test.each([
    [{ token: 'cursor_000123456' }, { token: 'cursor_000123457' }],
    [{ required: ['password', 'username'] }, { required: ['password', 'otp'] }],
    [
      ['api_key', 'region'],
      ['api_key', 'zone'],
    ],
    [{ properties: { password: { minLength: 128 } } }, { properties: { password: { minLength: 256 } } }],
    [{ authorization: 'approved' }, { authorization: 'declined' }],
  ])('%j is compared in an argument and in a body', async (value, other) => {
    const server = await ok();
    const subject = (sent) => async () => [await note(sent), (await axios.post(server.url, sent)).status];
    const { run } = await drift(subject(value), subject(other));
    expect(run.steps.map(({ answer }) => answer)).toEqual(['nearest', 'nearest']);
  });

  test.each(['c9f8e7d6', RANDOM])('the cursor %s from an answer is followed exactly', async (next) => {
    const server = await serve((_, response) => response.end(JSON.stringify({ next, first: 'a1b2c3d4' })));
    const subject = (field) => async () => {
      const page = await (await fetch(server.url)).json();
      return (await fetch(`${server.url}/?token=${page[field]}`)).status;
    };
    const { run, diff } = await roundTrip(subject('next'), { stop: [server] });
    const edited = await replay(run, agent('subject', subject('first')));
    expect([listed(diff), edited.diff.verdict]).toEqual([[], 'drift']);
  });

  test('is no drift where the server sets it, or repeats what the code sent', async () => {
    const server = await serve((_, response) =>
      response
        .writeHead(200, { 'set-cookie': ['lang=en', 'cart=7'], 'x-tenant-key': 'acme', 'mcp-session-id': 's1' })
        .end(),
    );
    const { diff } = await roundTrip(async () => {
      const own = { 'x-tenant-key': 'acme', cookie: 'lang=en' };
      const { headers } = await fetch(server.url, { headers: own });
      const cookie = `lang=en; ${headers.getSetCookie()[1]}`;
      await fetch(server.url, { headers: { ...own, cookie, 'mcp-session-id': headers.get('mcp-session-id') } });
    });
    expect(listed(diff)).toEqual([]);
  });

  test('is no drift where it is made anew each time', async () => {
    const server = await ok();
    const fresh = () => ({
      'idempotency-key': randomBytes(16).toString('hex'),
      'x-sent-timestamp': String(Date.now()),
      'x-api-nonce': randomBytes(12).toString('base64'),
      'x-session-id': randomUUID(),
    });
    await roundTrip(async () => (await fetch(server.url, { headers: fresh() })).status);
  });
});

test.each(['?key', '?token', 'x-session-id', 'x-tenant-key', 'cookie visitor'])(
  'a random value in %s is not stored, and is listed as matched by position',
  async (place) => {
    const { run, diff } = await roundTrip(sending(await ok(), place, RANDOM));
    expect([fileOf(run).includes(RANDOM), listed(diff)]).toEqual([false, ['position']]);
  },
);

describe('a credential', () => {
  test.each(['?key', '?password', '?api_key', 'x-tenant-key', 'authorization', 'cookie sid'])(
    'from a variable, in %s, is no drift with another value or none',
    async (place) => {
      const server = await ok();
      const subject = agent('subject', () => sending(server, place, String(process.env.SHOP_KEY))());
      variable('SHOP_KEY', RANDOM);
      const run = await record(subject);
      expect(fileOf(run)).not.toContain(RANDOM);
      for (const value of [RANDOM, OTHER, 'dummy', undefined]) {
        variable('SHOP_KEY', value);
        expect(listed((await expectFaithful(run, subject)).diff)).toEqual([]);
      }
    },
  );

  test('that one of several requests gains or loses is listed, and is no drift', async () => {
    const server = await ok();
    const subject = (keys) => async () => {
      for (const key of keys) await axios.get(`${server.url}/orders/7`, { headers: { 'x-api-key': key } });
    };
    const lost = await drift(subject([RANDOM, RANDOM]), subject([RANDOM, undefined]));
    const gained = await drift(subject([undefined, RANDOM]), subject([RANDOM, RANDOM]));
    expect([lost.diff, gained.diff]).toMatchObject([
      {
        verdict: 'same',
        unchecked: [{ message: expect.stringMatching(/GET \/orders\/\* .*x-api-key.*now has none/) }],
      },
      { verdict: 'same', unchecked: [{ message: expect.stringContaining('not recorded with') }] },
    ]);
  });

  test('in a response leaves no checksum of it, and the agent can pass that on', async () => {
    const body = JSON.stringify({ password: RANDOM });
    const hash = createHash('sha1').update(body).digest('hex');
    const server = await serve((_, response) => response.setHeader('etag', `W/"${hash}"`).end(body));
    const { run, diff } = await roundTrip(async () => {
      const first = await fetch(server.url);
      await first.text();
      return (await fetch(server.url, { headers: { 'if-match': first.headers.get('etag') } })).status;
    });
    expect([fileOf(run).includes(hash), listed(diff)]).toEqual([false, []]);
  });

  test('leaves the same hashes, whatever it is', async () => {
    const server = await serve((_, response) => response.setHeader('date', 'Mon, 01 Jan 2024 00:00:00 GMT').end());
    const hashesWith = async (secret) => {
      const body = JSON.stringify({ password: secret });
      const digest = `sha-256=:${createHash('sha256').update(body).digest('base64')}:`;
      const run = await record(async () => {
        await note(`fetched ${secret}`);
        const headers = { authorization: `Bearer ${secret}`, 'content-digest': digest };
        await (await fetch(`${server.url}/?key=${secret}`, { method: 'POST', headers, body })).text();
      });
      return [run.steps.map(({ action }) => action), fileOf(run).match(/\b[\da-f]{64}\b/g)];
    };
    expect(await hashesWith(RANDOM)).toEqual(await hashesWith(OTHER));
  });
});

test("an OpenAI project from staging's variable is no drift on a laptop", async () => {
  const { url } = await provider([{ text: 'Hi' }]);
  const subject = agent('subject', () => ask(new OpenAI({ baseURL: `${url}/v1`, apiKey: 'dummy' }), 'Hello'));
  variable('OPENAI_PROJECT_ID', 'proj_staging');
  const run = await record(subject);
  variable('OPENAI_PROJECT_ID', undefined);
  expect(listed((await expectFaithful(run, subject)).diff)).toEqual([]);
});

describe('a secret address', () => {
  const post = async (url) => {
    currentInvocation().setAttributes({ target: url });
    await tool('notify', async () => (await fetch(url, { method: 'POST' })).status)();
    return (await fetch(url, { method: 'POST' })).status;
  };

  test.each([
    ['WEBHOOK_SECRET', '/notify/§'],
    ['ALERTS_WEBHOOK_URL', '/notify/§/send'],
    ['ALERTS_WEBHOOK_URL', '/notify?channel=ops&code=§'],
    ['ALERTS', '/services/T0MADEUP1/B0MADEUP2/§'],
    ['ALERTS', '/api/webhooks/123456789012345678/§'],
  ])('in %s, as %s, is in no part of the file, and replays with that or another', async (name, path) => {
    const server = await ok();
    const subject = agent('subject', () => post(process.env[name]));
    variable(name, server.url + path.replace('§', RANDOM));
    const run = await record(subject);
    expect([fileOf(run).includes(RANDOM), run.steps[1].action.url.startsWith(server.url)]).toEqual([false, true]);
    await expectFaithful(run, subject);
    variable(name, server.url + path.replace('§', OTHER));
    await expectFaithful(run, subject);
  });

  test('that a tool returns under a secret name can be called in the replay', async () => {
    const server = await ok();
    const settings = tool('settings', async () => ({ webhook_secret: `${server.url}/notify/${RANDOM}` }));
    const { run, diff } = await roundTrip(async () => post((await settings()).webhook_secret), { stop: [server] });
    expect([fileOf(run).includes(RANDOM), listed(diff)]).toEqual([false, []]);
  });

  test("is found by a user's pattern that spans the host, the path and the query", async () => {
    configured({ redact: { patterns: ['http://127[\\d.:]+/door/\\w+\\?pin=\\d+'] } });
    const server = await ok();
    const { run } = await roundTrip(async () => (await fetch(`${server.url}/door/cellar?pin=48151623`)).status);
    expect([/cellar|48151623/.test(fileOf(run)), run.steps[0].action.url.startsWith(server.url)]).toEqual([
      false,
      true,
    ]);
  });
});
