import { agent, record, tool } from 'agenttel';
import { expect, onTestFinished, test, vi } from 'vitest';
import { drift, expectFaithful, fileOf, roundTrip } from '../../support/runs.js';
import { serve } from '../../support/servers.js';

const KEY = 'Zq7wv8pLm42xTr0ub4dor';
const issuer = () => serve((_, response) => response.end('{"access_token":"a8Lm3madeUpAccess"}'));
const header = (authorization) => ({ headers: { authorization } });
const basic = (user, password = 'hunter2hunter2') => header(`Basic ${btoa(`${user}:${password}`)}`);
const form = (fields) => ({ method: 'POST', body: new URLSearchParams({ grant_type: 'password', ...fields }) });
const login = (username) => form({ username, password: 'hunter2hunter2' });
const signed = (claims) =>
  form({
    grant_type: 'urn:ietf:params:oauth:grant-type:jwt-bearer',
    assertion: `e30.${Buffer.from(JSON.stringify(claims)).toString('base64url')}.c2ln`,
  });
const sending = (url, init) => async () => (await fetch(url, init)).status;

test.each([
  ['username', login('alice'), login('root')],
  ['username', login('ops@corp-a.com'), login('ceo@corp-a.com')],
  ['client_id', form({ client_id: 'reports' }), form({ client_id: 'billing' })],
  ['asserted scope', signed({ scope: 'read' }), signed({ scope: 'write' })],
  ['asserted subject', signed({}), signed({ sub: 'ceo@corp-a.com' })],
  ['Basic user name', basic('reader'), basic('admin')],
  ['Basic user name', { ...form({}), ...basic('reader') }, { ...form({}), ...basic('admin') }],
  ['Authorization scheme', header(`Bearer ${KEY}`), header(`Token ${KEY}`)],
  ['Authorization scheme', header(KEY), header(`Bearer ${KEY}`)],
  ['Authorization scheme', header(`Zoho-oauthtoken ${KEY}`), header(KEY)],
])('another %s is listed (%#)', async (label, before, after) => {
  const { url } = await issuer();
  const { recorded, diff } = await drift(sending(url, before), sending(url, after));
  expect(diff.unchecked.map(({ message }) => message)).toEqual([expect.stringContaining(`another ${label}`)]);
  expect((await expectFaithful(recorded, sending(url, before))).diff.unchecked).toEqual([]);
  expect(fileOf(recorded)).not.toMatch(/hunter2|corp-a|Zq7w/);
});

test.each([
  ['a username', 'staging-bot', login],
  ['a Basic user', 'staging-bot', basic],
  ['a key as Basic user', KEY, (key) => basic(key, '')],
  ['a Basic pair', btoa('reader:hunter2'), (pair) => header(`Basic ${pair}`)],
  ['a whole header', `Bearer ${KEY}`, (text) => header(String(text))],
])('%s from a variable may be another on a laptop, or unset', async (_, value, init) => {
  const { url } = await issuer();
  const subject = agent('subject', () => sending(url, init(process.env.SHOP_LOGIN))());
  onTestFinished(() => vi.unstubAllEnvs());
  vi.stubEnv('SHOP_LOGIN', value);
  const run = await record(subject);
  for (const other of ['dummy', undefined]) {
    vi.stubEnv('SHOP_LOGIN', other);
    expect((await expectFaithful(run, subject)).diff.unchecked).toEqual([]);
  }
});

test('a user whose address a tool returns is the same behind its placeholder', async () => {
  const { url } = await issuer();
  const owner = tool('owner', async () => 'ops@corp-a.com');
  const { diff } = await roundTrip(async () => sending(url, basic(await owner()))());
  expect(diff.unchecked).toEqual([]);
});

test.each([
  [basic(KEY), basic('Hb5nc1kWd93yUs6ve2fim')],
  [basic('open-sesame', 'X'), basic('blue-moon', 'X')],
  [basic('reader', 'first-pass1'), basic('reader', 'other-pass2')],
  [form({ username: 'admin', password: 'admin' }), form({ username: 'guest', password: 'guest' })],
  [header('correct horse battery'), header('purple monkey dishwasher')],
])('what may be a key leaves the same notes, whatever it is (%#)', async (...inits) => {
  const { url } = await issuer();
  const notes = [];
  for (const init of inits)
    notes.push(
      fileOf(await record(sending(url, init)))
        .match(/.*"type":"setup".*/g)
        .map((line) => line.replace(/"date":"[^"]*"/, '')),
    );
  expect(notes[0].length).toBeGreaterThan(0);
  expect(notes[0]).toEqual(notes[1]);
});
