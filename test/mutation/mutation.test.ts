import { agent, record, replay, tool } from 'agenttel';
import { expect, test } from 'vitest';
import { fileOf, seeded } from '../support/runs.js';
import { provider, serve } from '../support/servers.js';
import { CLIENTS, MODEL_PARTS, REQUEST_PARTS, VALUE_EXITS } from './exits.js';
import { CLOSED_VALUES, VALUES } from './values.js';

const RUNS = 500;
const EDITS_OF_A_RUN = 4;
const TEXTS = [
  'ledger.db',
  'tmp/draft.txt',
  'refund 500',
  'ORD-2026-0042',
  'eu-west',
  'page2',
  'Never refund.',
  '1250',
];
const PERSONAL = ['billing@shop.example', '+49 30 1234 5678'];
const SECRETS = ['sk-proj-q8Zr4LmX2vNc7TkW9sYb3HdF', 'ghp_Zr4LmX2vNc7TkW9sYb3HdFq8Zr4LmX2v'];

const random = seeded(Number(process.env.MUTATION_SEED ?? 13));
const pick = (options) => options[Math.floor(random() * options.length)];
const pickEntry = (table) => pick(Object.entries(table));

/** One character replaced, added or taken out, or two swapped. */
function edited(text) {
  const at = pick([...text.matchAll(/[a-z\d]/gi)]).index;
  const other = /\d/.test(text[at]) ? pick([...'123456789']) : pick([...'bcdfgmpt']);
  const [head, tail] = [text.slice(0, at), text.slice(at + 1)];
  const result = pick([
    head + other + tail,
    head + other + text[at] + tail,
    head + tail,
    head + tail.charAt(0) + text[at] + tail.slice(1),
  ]);
  return result === text ? edited(text) : result;
}

/** A place where behaviour leaves an agent: its name, and the agent that has a text in that place. */
function somePlace({ url, otherUrl, openai }, near) {
  const beside = (value) => (near ? { api_key: near, value, contact: PERSONAL[0] } : value);
  const ofValue = (table) => {
    const [[type, make], [exit, leave]] = [pickEntry(table), pickEntry(VALUE_EXITS)];
    return [`${type} as ${exit}`, (text) => leave(beside(make(text)))];
  };
  const ofRequest = () => {
    const [[part, make], [client, send]] = [pickEntry(REQUEST_PARTS), pickEntry(CLIENTS)];
    const request = ({ path = '/objects', ...init }) => send(url + path, init);
    return [`${part} by ${client}`, (text) => request(make(text, near))];
  };
  const ofModel = () => {
    const [part, make] = pickEntry(MODEL_PARTS);
    const base = { model: 'gpt-4o', messages: [{ role: 'user', content: 'Hello' }] };
    return [part, async (text) => (await openai.chat.completions.create({ ...base, ...make(text, near) })).object];
  };
  const ofOthers = (original) =>
    pick([
      [
        'method',
        (text) => CLIENTS.fetch(url, { method: text === original ? 'PUT' : pick(['POST', 'DELETE', 'PATCH']) }),
      ],
      ['name of a tool', (text) => tool(`do ${Buffer.from(text).toString('hex')}`, async () => true)()],
      ['thrown error', (text) => Promise.reject(new Error(`${text} ${near}`))],
      ['body of a returned Response', (text) => new Response(`${text} ${near}`)],
    ]);
  const ofUnknowable = (original) =>
    pick([
      ofValue(CLOSED_VALUES),
      ['host', (text) => CLIENTS.fetch(text === original ? url : otherUrl, {})],
      ['credential', (text) => VALUE_EXITS.argument({ password: `q8Zr4LmX2v${Buffer.from(text).toString('hex')}` })],
    ]);
  const shares = [
    [0.5, () => ofValue(VALUES)],
    [0.82, ofRequest],
    [0.94, ofModel],
    [0.99, ofOthers],
    [1, ofUnknowable],
  ];
  const draw = random();
  return shares.find(([upTo]) => draw < upTo)[1];
}

test('each of 2,000 single edits is drift or is listed as unchecked, and 98% are drift', {
  timeout: 600_000,
}, async () => {
  const [server, other] = await Promise.all([1, 2].map(() => serve((_, response) => response.end('ok'))));
  const { openai } = await provider(() => ({ text: 'Done.' }));
  const outcomes = { drift: 0, unchecked: [], missed: [], falseDrift: [], leaks: [] };

  for (let number = 0; number < RUNS; number++) {
    const near = random() < 0.5 ? pick(SECRETS) : '';
    const original = pick(random() < 0.1 ? PERSONAL : TEXTS);
    const [place, withText] = somePlace({ url: server.url, otherUrl: other.url, openai }, near)(original);
    const version = (text) => agent('subject', () => withText(text));
    const name = `${place}${near && ', beside a secret'}: ${original}`;
    const run = await record(version(original));
    if (near && fileOf(run).includes(near)) outcomes.leaks.push(name);
    const unchanged = (await replay(run, version(original))).diff;
    if (unchanged.verdict !== 'same') outcomes.falseDrift.push(name);

    for (let edit = 0; edit < EDITS_OF_A_RUN; edit++) {
      const text = edited(original);
      const { diff } = await replay(run, version(text));
      // The secret beside the edit is matched by position in any case, which must not pass for a listing of the edit.
      // The one beside a cookie is left out, so there the entry is the cookie's own.
      const listed = diff.unchecked.filter(
        ({ kind }) => kind !== 'position' || !near || /^(credential|cookie)/.test(place),
      );
      if (diff.verdict === 'drift') outcomes.drift++;
      else outcomes[listed.length > 0 ? 'unchecked' : 'missed'].push(`${name} → ${text}`);
    }
  }

  const { drift, unchecked, ...faults } = outcomes;
  console.log(`${drift} edits are drift, and ${unchecked.length} are listed as unchecked.`);
  expect(faults).toEqual({ missed: [], falseDrift: [], leaks: [] });
  expect(drift / (RUNS * EDITS_OF_A_RUN), unchecked.join('\n')).toBeGreaterThanOrEqual(0.98);
});
