import { readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { agent, record, replay } from 'agenttel';
import axios from 'axios';
import { expect, test } from 'vitest';
import { configured, drift, expectFaithful, fileOf, kinds, roundTrip } from '../../support/runs.js';
import { serve } from '../../support/servers.js';

const REFRESH = 'r7Kq2madeUpRefresh91';
const json = (response, value, status = 200) =>
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(value));
const grant = (url, fields = {}) =>
  fetch(`${url}/token`, {
    method: 'POST',
    body: new URLSearchParams({ grant_type: 'refresh_token', refresh_token: REFRESH, ...fields }),
  });
const messages = ({ unchecked }) => unchecked.map(({ kind, message }) => `${kind}: ${message}`);

let issued = 0;
const crm = () =>
  serve(({ url, headers }, response, body) => {
    const tenant = new URLSearchParams(String(body)).get('scope') ?? 'main';
    const instance = `http://${headers.host}/${tenant}`;
    json(
      response,
      url === '/token' ? { access_token: `a8Lm3madeUp/Access${++issued}`, instance_url: instance } : [url],
    );
  });

/** A client that keeps its token, as SDKs do. */
function client(url, fields) {
  let cached;
  return async () => {
    cached ??= await (await grant(url, fields)).json();
    const headers = { authorization: `Bearer ${cached.access_token}` };
    return (await fetch(`${cached.instance_url}/accounts`, { headers })).json();
  };
}

test('the fields of a token response come back, whichever side had the token cached', async () => {
  const { url } = await crm();
  const [staging, other, laptop] = [client(url), client(url, { scope: 'other-tenant' }), client(url)];
  const [cold, , warm] = [await record(staging), await record(other), await record(staging)];
  for (const [run, fn] of [
    [warm, laptop],
    [cold, laptop],
    [cold, client(url)],
  ]) {
    const { diff, run: replayed } = await expectFaithful(run, fn);
    expect([replayed.output, run.steps.length, diff.unchecked]).toEqual([['/main/accounts'], 1, []]);
    expect(fileOf(run)).not.toMatch(/madeUp|other-tenant/);
  }
});

test('a refusal comes back with its status, and then the token', async () => {
  const server = await serve((_, response) =>
    server.requests.length === 1
      ? json(response, { error: 'invalid_grant', error_description: `${REFRESH} has expired` }, 400)
      : json(response, { access_token: 'short', scope: 'read' }),
  );
  const { run, diff } = await roundTrip(async () => {
    const [first, second] = [await grant(server.url), await grant(server.url)];
    return [first.status, (await first.json()).error, second.status, (await second.json()).scope];
  });
  expect([run.output, diff.unchecked]).toEqual([[400, 'invalid_grant', 200, 'read'], []]);
  expect(fileOf(run)).not.toMatch(/madeUp|short/);
});

test('a token endpoint that is down is down in the replay', async () => {
  const server = await serve(() => {});
  await server.close();
  const { run } = await roundTrip(() => grant(server.url).catch((error) => error.cause.code));
  expect(run.output).toBe('ECONNREFUSED');
});

test.each([
  [
    'XML',
    'Action=AssumeRole',
    '<R><SessionToken>madeUpOne1</SessionToken><SecretAccessKey>madeUpTwo2</SecretAccessKey><Arn>kept</Arn></R>',
  ],
  ['a form', 'grant_type=client_credentials', 'access_token=madeUpOne1&scope=kept&refresh_token=madeUpTwo2'],
  ['nested JSON', { grant_type: 'password' }, '{"data":{"idToken":"madeUp\\/One1","token_type":"kept"}}'],
])('tokens in %s are hidden, even with redaction off', async (_, body, answer) => {
  configured({ redact: { enabled: false } });
  const server = await serve((_, response) =>
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(answer)),
  );
  const { run } = await roundTrip(async () => {
    const { data } = await axios.post(server.url, body, { proxy: false, responseType: 'text' });
    return data.includes('kept');
  });
  expect([run.output, run.steps]).toEqual([true, []]);
  expect(fileOf(run)).not.toMatch(/madeUp/);
});

test('an answer that is made up, or was for another scope, is unchecked', async () => {
  const { url } = await crm();
  const asking = (fields) => async () => (await grant(url, fields)).status;
  const invented = await drift(async () => 200, asking());
  expect(messages(invented.diff)).toEqual([expect.stringMatching(/^not_recorded: .*POST \/token.*made one up/)]);
  const widened = await drift(asking({ scope: 'read' }), asking({ scope: 'admin' }));
  expect(messages(widened.diff)).toEqual([expect.stringMatching(/^other_request: .*another scope/)]);
});

const LOOKALIKES = [
  ['/v1/traces', '{"parcel":"AMOUNT"}'],
  ['/v1/logs', 'shipped AMOUNT'],
  ['/v1/traces/ingest', '{"data":["AMOUNT"]}'],
  ['/api/7/envelope', '{"postage":"AMOUNT"}'],
  ['/api/public/ingestion', '{"batch":["AMOUNT"]}'],
  ['/applications', '{"grant_type":"research","amount":"AMOUNT"}'],
  ['/applications', 'grant_type=travel&amount=AMOUNT'],
];
const posting = (url, body, amount) => async () =>
  (await fetch(url, { method: 'POST', body: body.replace('AMOUNT', amount) })).status;

test.each(LOOKALIKES)("the app's own POST to %s with %s is a step", async (path, body) => {
  const { url } = await serve((_, response) => response.end());
  const { diff } = await drift(posting(url + path, body, '5'), posting(url + path, body, '500'));
  expect(kinds(diff)).toEqual(['http_request']);
});

test('a request that passes for a token request, and gets no token, is unchecked', async () => {
  const { url } = await serve((_, response) => json(response, { refunded: true }));
  const { diff } = await roundTrip(posting(url, 'grant_type=password&amount=AMOUNT', '5'));
  expect(messages(diff)).toEqual([expect.stringMatching(/^not_recorded: POST \/ looks like a request for a token/)]);
});

test('a run of a release that left lookalikes out does not drift on them', async () => {
  const { url } = await serve((_, response) => response.end());
  const run = await record(agent('subject', async () => 200));
  writeFileSync(run.path, readFileSync(run.path, 'utf8').replace('"tokens",', ''));
  for (const [path, body] of [LOOKALIKES[0], LOOKALIKES[5]]) {
    const { diff } = await replay(run.path, posting(url + path, body, '5'));
    expect([diff.verdict, messages(diff)]).toEqual(['same', [expect.stringContaining('An earlier release')]]);
  }
});
