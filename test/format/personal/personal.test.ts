import { writeFileSync } from 'node:fs';
import { Decrypter, generateX25519Identity, identityToRecipient } from 'age-encryption';
import { agent, configure, diffRuns, record, replay, tool } from 'agenttel';
import { nanoid } from 'nanoid';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { project } from '../../support/project.js';
import { ask, calling, configured, drift, expectFaithful, fileOf, roundTrip, toolLoop } from '../../support/runs.js';
import { provider, serve } from '../../support/servers.js';

const ANN = 'ann.lee@postbox.example';
const send = tool('send', async () => true);
const linesOf = (run, type) =>
  fileOf(run)
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .filter((line) => line.type === type);
const checksIn = (run) => linesOf(run, 'placeholders').flatMap(({ values }) => values.filter(({ check }) => check));

afterEach(() => vi.unstubAllEnvs());

describe("a personal value in the agent's own code", () => {
  test.each([
    ['billing@shop.example', 'archive@else.example'],
    ['+49 30 1234 5678', '+49 30 1234 5679'],
    ['4111 1111 1111 1111', '4242 4242 4242 4242'],
    ['123-45-6789', '123-45-6788'],
  ])('is compared although it is redacted: %s', async (value, other) => {
    const { url } = await serve((_, response) => response.end('ok'));
    const { openai } = await provider(() => ({ text: 'Done.' }));
    const uses = [
      (to) => () => send({ to }),
      (to) => () => ask(openai, `Write to ${to} today.`),
      (to) => async () => (await fetch(`${url}/notify?to=${encodeURIComponent(to)}`)).text(),
      (to) => async () => (await fetch(`${url}/${encodeURIComponent(to)}`)).text(),
      (to) => () => `Sent to ${to}`,
      (to) =>
        async function* () {
          yield* ['Sent to ', to.slice(0, 3), to.slice(3)];
        },
    ];
    for (const use of uses) {
      const { run, diff } = await roundTrip(use(value));
      expect([diff.unchecked, fileOf(run).includes(value)]).toEqual([[], false]);
      const edited = (await replay(run, agent('subject', use(other)))).diff;
      expect([edited.verdict, JSON.stringify(edited).includes(other)]).toEqual(['drift', false]);
      expect(diffRuns(run, await record(agent('subject', use(other)))).verdict).toBe('drift');
      expect(diffRuns(run, await record(agent('subject', use(value)))).verdict).toBe('same');
    }
  });

  test('is named as the cause', async () => {
    const { diff } = await drift(
      () => send('billing@shop.example'),
      () => send('archive@else.example'),
    );
    expect(diff.notices.map(({ message }) => message)).toEqual([
      expect.stringMatching(/personal value .* has changed/),
    ]);
  });

  test('with a random part is matched by position, and listed', async () => {
    const { diff } = await roundTrip(() => send(`a${nanoid(400).replace(/\W|_/g, '').slice(0, 12)}@shop.example`));
    expect(diff.unchecked.map(({ kind }) => kind)).toEqual(['position']);
  });

  test('alone gets a check: no credential, input, result or value from inside a tool does', async () => {
    const { openai } = await provider([{ text: 'Done.' }]);
    const lookup = tool('lookup', async () => (await ask(openai, 'cho@postbox.example')) && 'bo@postbox.example');
    const { run } = await roundTrip(
      async (to) => send({ to, copy: await lookup(), password: 'x9@hunter.example', from: 'help@shop.example' }),
      { args: [ANN] },
    );
    expect(checksIn(run).map(({ text }) => text)).toEqual([run.steps.at(-1).action.args[0].from]);
  });
});

describe('with a public key in the settings', async () => {
  const identity = await generateX25519Identity();
  const redact = {
    'public-keys': [await identityToRecipient(identity)],
    paths: ['customer.name', 'customer.age', '*.pin'],
  };
  const customer = { name: 'Ann "Nan" Lee', age: 42, phone: '+44 20 7946 0958', card: 4111111111111111, pin: 'z8137' };
  const lookup = tool('lookup', async () => ({ customer, api_key: 'sk-proj-q8Zr4LmX2vNc7TkW9sYb3HdF' }));
  const inspector = agent('subject', async (from) => {
    const { name, age, phone, card } = (await lookup(from)).customer;
    await send({ from, note: `${name} at ${from.split('@')[1]}` });
    return [name.charAt(0), age >= 18 && age < 100, phone.slice(-2), card % 10_000];
  });

  test('the private key replays exactly, and all that comes out has placeholders', async () => {
    configured({ redact });
    const run = await record(inspector, ANN);
    const without = (await replay(run, inspector)).diff;
    expect([without.verdict, without.notices.at(-1).message]).toEqual([
      'drift',
      expect.stringContaining('AGENTTEL_PRIVATE_KEY'),
    ]);

    vi.stubEnv('AGENTTEL_PRIVATE_KEY', identity);
    const result = await expectFaithful(run, inspector);
    expect([result.diff.unchecked, result.run.output]).toEqual([[], ['A', true, '58', 1111]]);
    const edited = await replay(
      run,
      agent('subject', async (from) => send(`cc:${from}`, (await lookup(from)).customer)),
    );
    expect(edited.diff.verdict).toBe('drift');
    expect(fileOf(run) + JSON.stringify([result, edited])).not.toMatch(/ann\.lee|Nan|7946|4111111111111111/);
  });

  test('edited code that takes the real values apart shows none of the pieces', async () => {
    configured({ redact });
    vi.stubEnv('AGENTTEL_PRIVATE_KEY', identity);
    const run = await record(inspector, ANN);
    const edited = agent('subject', async (from) => {
      const { name, phone } = (await lookup(from)).customer;
      return send(from.split('@')[0], name.toUpperCase().split(' '), phone.replace(/\D/g, ''), identity);
    });
    const result = await replay(run, edited);
    expect(result.diff.verdict).toBe('drift');
    expect(JSON.stringify(result)).not.toMatch(/ann\.lee|NAN|LEE|442079460958|stem from redaction/);
    expect(JSON.stringify(result)).not.toContain(identity.slice(20));
  });

  test('the age library reads the personal values, and finds no credential', async () => {
    configured({ redact });
    const [{ age }] = linesOf(await record(inspector, ANN), 'personal');
    const reader = new Decrypter();
    reader.addIdentity(identity);
    const values = JSON.parse(await reader.decrypt(Buffer.from(age, 'base64'), 'text')).map(({ value }) => value);
    expect(values.sort()).toEqual([ANN, customer.name, '42', customer.phone, String(customer.card)].sort());
  });

  test.each([false, true])("values come back in a model's tool call (streamed: %s)", async (stream) => {
    configured({ redact });
    vi.stubEnv('AGENTTEL_PRIVATE_KEY', identity);
    const { openai } = await provider([
      calling('route', { to: ANN, customer: { name: customer.name } }),
      { text: `Sent to ${ANN}.` },
    ]);
    const route = ({ to, customer: { name } }) => send(to.split('@')[1], name.includes('"'));
    const { run } = await roundTrip(async () => (await toolLoop(openai, { route }, 'Go', { stream })).includes('lee@'));
    expect([run.steps[1].action.args, run.output]).toEqual([['postbox.example', true], true]);
  });

  test('a live call gets placeholders', async () => {
    configured({ redact });
    vi.stubEnv('AGENTTEL_PRIVATE_KEY', identity);
    const prompts = [];
    const { openai } = await provider(({ body }) => prompts.push(body.messages[0].content) && { text: 'Hello.' });
    const subject = agent('subject', (from) => ask(openai, from));
    const { diff } = await replay(await record(subject, ANN), subject, { live: 'model', from: 1 });
    expect(prompts).toEqual([ANN, expect.stringMatching(/@redacted\.test$/)]);
    expect(diff.notices).toContainEqual(expect.objectContaining({ message: expect.stringContaining('no live call') }));
  });

  test('another key is a notice; no key at all, or a damaged line, is an error', async () => {
    configured({ redact });
    const subject = agent('subject', (from) => send(from));
    const run = await record(subject, ANN);
    vi.stubEnv('AGENTTEL_PRIVATE_KEY', await generateX25519Identity());
    expect((await expectFaithful(run, subject)).diff.notices).toMatchObject([
      { message: expect.stringContaining('another key') },
    ]);
    vi.stubEnv('AGENTTEL_PRIVATE_KEY', identity.slice(1));
    await expect(replay(run, subject)).rejects.toThrow(/^AGENTTEL_PRIVATE_KEY is no age private key\. Set it/);
    vi.stubEnv('AGENTTEL_PRIVATE_KEY', identity);
    writeFileSync(run.path, fileOf(run).replace(/.{8}("\}\n\{"type":"order")/, '$1'));
    await expect(replay(run.path, subject)).rejects.toThrow(/encrypted values .* are damaged/);
    expect(() => configure({ redact: { 'public-keys': [identity] } })).toThrow(/age public key/);
  });

  test('the command reads a key file however it was saved, and --update keeps the values', async () => {
    const folder = project({
      'agenttel.yml': `redact: { public-keys: [${redact['public-keys']}] }`,
      'key.txt': Buffer.from(`\uFEFF# created today\r\n${identity}\r\n`, 'utf16le'),
      'mail.mjs': `import { agent } from 'agenttel'; await agent('mail', (to) => 'at ' + to.split('@')[1])(process.argv[2]);`,
    });
    const env = { AGENTTEL_PRIVATE_KEY: 'key.txt' };
    await folder.node(['mail.mjs', ANN]);
    const keyless = await folder.agenttel('replay latest --update');
    expect([keyless.status, keyless.stderr]).toEqual([1, expect.stringMatching(/Not updated: .*placeholder/)]);
    folder.edit('mail.mjs', "'at '", "'on '");
    expect((await folder.agenttel('replay latest --update', env)).status).toBe(0);
    const statuses = [env, {}].map(async (one) => (await folder.agenttel('replay latest --strict', one)).status);
    expect(await Promise.all(statuses)).toEqual([0, 1]);
  });
});
