import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { agent, currentInvocation, currentRunId, effect, record, replay, tool } from 'agenttel';
import axios from 'axios';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { project, providerEnvironment } from '../../support/project.js';
import { ask, configured, drift, expectFaithful, fileOf, kinds, roundTrip } from '../../support/runs.js';
import { provider, serve } from '../../support/servers.js';

const KEY = 'Zq7wv8pLm42xTr0ub4dor';
const PARTS = /Zq7w|pLm42|ub4dor/;
const note = tool('note', async (_) => 'noted');
const bearer = (key) => ({ headers: { authorization: `Bearer ${key}` } });
const vault = (value) => effect('vault', async () => value);

async function gate() {
  const server = await serve((_, response) => response.end('ok'));
  const enter = async (key, name = 'x-api-key') => (await fetch(server.url, { headers: { [name]: key } })).text();
  return { server, enter };
}

describe('a value that is used as a credential only after it was stored', () => {
  test.each([
    ['a result', KEY, async (key) => vault(key)],
    ['JSON in a result', `${KEY}"\\/+`, async (key) => JSON.parse(await vault(JSON.stringify({ key }))).key],
    ['a URL', `${KEY}+/=`, async (key) => decodeURIComponent((await vault(`/a/${encodeURIComponent(key)}`)).slice(3))],
    ['a key of an object', KEY, async (key) => Object.keys(await vault({ [key]: true }))[0]],
    ['an error', KEY, (key) => effect('vault', () => Promise.reject(new Error(key))).catch(({ message }) => message)],
    ["the agent's own code, with signs", `${KEY}.a/b+c!=`, async (key) => (await note(`use ${key}, here`)) && key],
    ["the agent's own code", KEY, async (key) => (await note(`use ${key} here`)) && key],
  ])('is taken out of %s, and the run replays', async (_, key, obtain) => {
    const { server, enter } = await gate();
    const { run } = await roundTrip(
      async () => {
        const known = await obtain(key);
        await enter(known);
        await note({ used: known });
        return known;
      },
      { stop: [server] },
    );
    expect([PARTS.test(fileOf(run)), run.notices]).toEqual([false, []]);
    expect(readdirSync(dirname(run.path)).filter((name) => name.endsWith('.tmp'))).toEqual([]);
  });

  test('is taken out of the input, spans and logs, also where a preview ends inside it', async () => {
    const { server, enter } = await gate();
    const subject = async (key) => {
      console.debug(`Got ${key}.`);
      await currentInvocation().step('action', (step) => step.setAttributes({ seen: key }));
      await note(`${'word '.repeat(38)}${key}`);
      return enter(key);
    };
    const { run, replayed } = await roundTrip(subject, { args: [KEY], stop: [server] });
    expect(fileOf(run)).not.toMatch(PARTS);
    const quoted = ({ logs, spans }) => JSON.stringify([logs, spans]).match(/sha256:\w+/g);
    expect(quoted(run)).toEqual(quoted(replayed));
  });

  test("is taken out of a model's stream, the history, and the deltas that the agent passed on", async () => {
    const pieces = ['The key is Zq7wv', '8pLm42xTr', '0ub4dor now'];
    const [model, { server, enter }] = [await provider([{ text: pieces }, { text: 'Done.' }]), await gate()];
    const { run } = await roundTrip(
      async function* () {
        const messages = [{ role: 'user', content: 'Key?' }];
        let content = '';
        for await (const { choices } of await model.openai.chat.completions.create({
          model: 'gpt-4o',
          messages,
          stream: true,
        })) {
          content += choices[0].delta.content ?? '';
          if (choices[0].delta.content) yield choices[0].delta.content;
        }
        await ask(model.openai, [...messages, { role: 'assistant', content }]);
        await enter(content.split(' ')[3]);
      },
      { stop: [model, server] },
    );
    expect(JSON.stringify(run)).not.toMatch(PARTS);
    expect(run.steps[0].observation.text).toMatch(/^The key is REDACTED1X+ now$/);
  });

  test('leaves no checksum of the body that held it', async () => {
    const etag = 'W/"15-4c1f09ab77e2"';
    const [issuer, { enter }] = [await serve((_, response) => response.setHeader('etag', etag).end(KEY)), await gate()];
    const { run } = await roundTrip(async () => enter(await (await fetch(issuer.url)).text()));
    expect(run.steps[0].observation.headers.etag).toBe('REDACTED');
  });

  test('leaves a response whose length fits its body', async () => {
    const long = KEY.repeat(20);
    const [issuer, { server, enter }] = [await serve((_, response) => response.end(`<a>${long}</a>`)), await gate()];
    const subject = async () => {
      const response = await fetch(issuer.url);
      const text = await response.text();
      await enter(text.slice(3, -4));
      return Number(response.headers.get('content-length')) === text.length;
    };
    const { run } = await roundTrip(subject, { stop: [issuer, server] });
    expect([run.output, PARTS.test(fileOf(run))]).toEqual([true, false]);
  });

  test.each([
    ['in the body of a tool', (url, key) => tool('crm', async () => (await fetch(url, bearer(key))).status)()],
    ['there with node:http', (url, key) => tool('crm', async () => (await axios.get(url, bearer(key))).status)()],
    ['there in a query', (url, key) => tool('crm', async () => (await fetch(`${url}/?api_key=${key}`)).status)()],
    ['as a password', (url, key) => axios.get(url, { auth: { username: 'bob', password: key } })],
    ['as a user with no password', (url, key) => axios.get(url, { auth: { username: key, password: '' } })],
    ['as a cookie', (url, key) => axios.get(url, { headers: { cookie: `tz=UTC; sid=${key}` } })],
  ])('is taken out when it is used %s', async (_, use) => {
    const { server } = await gate();
    const { run } = await roundTrip(async () => void (await use(server.url, await vault(KEY))), { stop: [server] });
    expect(fileOf(run)).not.toMatch(PARTS);
  });

  test.each([
    ['in a prompt, beside a fetched one', async (openai) => (await vault(KEY)) && ask(openai, `Use ${KEY}`)],
    ['to compare with an echo', async () => (await tool('echo', async (key) => key)(KEY)) === KEY],
  ])('is no drift where the code has its own copy %s', async (_, use) => {
    const [model, { server, enter }] = [await provider([{ text: 'Done.' }]), await gate()];
    const subject = async () => [await use(model.openai), await enter(KEY)];
    const { run, replayed } = await roundTrip(subject, { stop: [model, server] });
    expect(fileOf(run) + JSON.stringify(replayed)).not.toMatch(PARTS);
  });

  test('is in no part of a replay that is the first to store it', async () => {
    const { enter } = await gate();
    const subject = (text) => async () => [await note(text), await enter(KEY)];
    const { run, diff } = await drift(subject('Hello'), subject(`Hello ${KEY} there`));
    expect([kinds(diff), PARTS.test(JSON.stringify([run, diff]))]).toEqual([['tool_arguments'], false]);
  });

  test('is not shown in a report, although only the body of a tool used it', async () => {
    const { enter } = await gate();
    const crm = tool('crm', (key) => enter(key));
    const { diff } = await drift(
      () => crm(KEY),
      async () => [await crm(KEY), await note(KEY).catch(() => {})][0],
    );
    expect([kinds(diff), PARTS.test(JSON.stringify(diff))]).toEqual([['step_added'], false]);
  });

  test('is still drift when another value takes its place', async () => {
    const { enter } = await gate();
    const subject = (choose) => async () => {
      const key = await vault(KEY);
      await enter(key);
      await note(choose(key));
    };
    const { diff } = await drift(
      subject((key) => key),
      subject(() => 'another-value-1234'),
    );
    expect(kinds(diff)).toEqual(['tool_arguments']);
  });

  test('in any order of calls, is in no part of the file, and the run replays', async () => {
    const { enter } = await gate();
    const move = fc.tuple(fc.constantFrom('note', 'enter', 'both', 'log'), fc.nat(2));
    const keys = [KEY, `Bb${KEY.toUpperCase()}`, '48151623429'];
    const MOVES = { note, enter, both: (key) => Promise.all([note([key]), enter(key)]), log: console.debug };
    await fc.assert(
      fc.asyncProperty(fc.array(move, { maxLength: 6 }), fc.boolean(), async (moves, fetched) => {
        const subject = agent('subject', async () => {
          const held = fetched ? await vault(keys) : keys;
          for (const [name, index] of moves) await MOVES[name](held[index]);
        });
        const run = await record(subject);
        const used = moves.filter(([name]) => name === 'enter' || name === 'both').map(([, index]) => keys[index]);
        expect(used.filter((key) => fileOf(run).includes(key))).toEqual([]);
        await expectFaithful(run, subject);
      }),
      { seed: 8, numRuns: 80 },
    );
  });
});

test.each([
  'PROJ-1234',
  'gpt-4o-mini',
  'claude-3-5-sonnet-20241022',
  'reports/2026-q3.pdf',
  'Europe/Amsterdam',
  'notifications',
])('%s stays where it was stored, although a cookie and a query hold it later', async (value) => {
  const { server } = await gate();
  const subject = (text) => async () => {
    await note(text);
    return (await fetch(`${server.url}/?key=${text}`, { headers: { cookie: `a=${text}`, 'x-session': text } })).status;
  };
  const { recorded, diff } = await drift(subject(value), subject(`${value}x`));
  expect([recorded.steps[0].action.args, diff.changes[0]]).toMatchObject([[value], { kind: 'tool_arguments' }]);
});

test.each([
  ['exits', 'process.exit(1)'],
  ['crashes', "setTimeout(() => { throw new Error('Down'); })"],
])('a run whose process %s loses the value too', async (_, ending) => {
  const { server } = await gate();
  const program = `import { agent, effect } from 'agenttel';
await agent('leaver', async () => {
  const key = await effect('vault', async () => '${KEY}');
  await (await fetch('${server.url}', { headers: { 'x-api-key': key } })).text();
  ${ending};
  await new Promise(() => {});
})();`;
  const folder = project({ 'app.js': program });
  await folder.node(['app.js']);
  const [{ path, status, steps }] = await folder.runs();
  expect([status, steps, PARTS.test(folder.read(path))]).toEqual(['incomplete', 2, false]);
});

test('a run that sampling drops is not spoken of', async () => {
  const { server } = await gate();
  const program = `import { agent } from 'agenttel';
await agent('a', async (key) => (await fetch('${server.url}', { headers: { 'x-api-key': key } })).text())('${KEY}');`;
  const folder = project({ 'app.js': program });
  expect(await folder.node(['app.js'], { AGENTTEL_SAMPLE_RATE: '0' })).toMatchObject({ status: 0, stderr: '' });
  expect((await folder.node(['app.js'])).stderr).toMatch(/In run [\w-]+, a value turned out to be secret/);
});

test("a session that a recorded server sets as its cookie is taken out of the server's run", async () => {
  const model = await provider([{ text: KEY }]);
  const program = `import { createServer } from 'node:http';
import OpenAI from 'openai';
const server = createServer(async (_, response) => {
  const { choices } = await new OpenAI().chat.completions.create({ model: 'gpt-4o', messages: [] });
  response.setHeader('set-cookie', 'sid=' + choices[0].message.content + '; HttpOnly').end('ok');
  server.close();
}).listen(0, '127.0.0.1', () => console.log(server.address().port));`;
  const folder = project({ 'app.js': program });
  const app = folder.start(
    process.execPath,
    [folder.cli, 'record', '--', 'node', 'app.js'],
    providerEnvironment(model),
  );
  await once(app.child.stdout, 'data');
  await axios.get(`http://127.0.0.1:${app.stdout.trim()}`, { headers: { connection: 'close' } });
  await app.closed;
  const [{ path }] = await folder.runs();
  expect(folder.read(path)).toContain('REDACTED1X');
  expect(folder.read(path)).not.toMatch(PARTS);
});

test("the run's ids and times stay, although a session header holds them", async () => {
  const { enter } = await gate();
  const subject = async () => {
    await currentInvocation()
      .step('action', () => Promise.reject(new Error('No')))
      .catch(() => {});
    for (const value of [currentRunId(), 'chat-12345678', new Date().toISOString().slice(0, 10)])
      await enter(value, 'x-session-token');
  };
  const chat = agent('chat', subject, { conversationId: 'chat-12345678' });
  const run = await record(chat);
  expect([run.path.includes(run.run_id), run.conversation_id]).toEqual([true, 'chat-12345678']);
  expect((await replay(run.path, chat)).diff.verdict).toBe('same');
});

test.each(['CUS-48213', 48213, 'Ann Lee'])(
  '%s in the input still equals the redacted field that it comes back in',
  async (id) => {
    configured({ redact: { paths: ['customer.id'] } });
    const orders = tool('orders', async (_) => [{ customer: { id } }]);
    const owns = async ({ from }) => (await orders(from)).some(({ customer }) => customer.id === from);
    const { run } = await roundTrip(owns, { args: [{ from: id }] });
    expect([run.output, JSON.stringify([run.input, run.steps[0].action]).includes(id)]).toEqual([true, false]);
  },
);

describe('a name that a path finds only after it was stored in a sentence', () => {
  const find = tool('find', async (name) => ({ customer: { name, city: 'Bonn' } }));
  const ASKED = 'I am Ann Lee';
  const USES = {
    'passed to a tool': async (asked, name = asked.slice(5)) => (await find(name)) && note(name),
    'looked up again': async (asked, name = asked.slice(5)) => [await find(name), await find(name)].length,
    'in the output': async (asked, name = asked.slice(5)) => (await find(name)) && `Dear ${name},`,
  };

  test.each(Object.keys(USES))('is no drift when it is %s', async (use) => {
    configured({ redact: { paths: ['customer.name'] } });
    const { run } = await roundTrip(USES[use], { args: [ASKED] });
    expect(JSON.stringify([run.steps[0].observation, run.steps[1]?.action, run.output])).not.toContain('Ann');
  });

  test('is drift when new text takes its place, or a call is repeated once more', async () => {
    configured({ redact: { paths: ['customer.name'] } });
    const other = await drift(
      USES['passed to a tool'],
      async (asked, name = asked.slice(5)) => (await find(name)) && note('Bo'),
      ASKED,
    );
    const thrice = async (asked, name = asked.slice(5)) =>
      [await find(name), await find(name), await find(name).catch(() => {})].length - 1;
    const more = await drift(USES['looked up again'], thrice, ASKED);
    expect([kinds(other.diff), kinds(more.diff)]).toEqual([['tool_arguments'], ['step_added']]);
  });

  test('that was never stored gives way to no other text', async () => {
    configured({ redact: { paths: ['customer.name'] } });
    const lookUp = tool('find', async () => ({ customer: { name: 'Ann Lee', city: 'Bonn' } }));
    const subject = (field) => async () => note((await lookUp()).customer[field]);
    expect(kinds((await drift(subject('name'), subject('city'))).diff)).toEqual(['tool_arguments']);
  });
});

test('what is allowed stays', async () => {
  configured({ redact: { allow: [KEY] } });
  const { enter } = await gate();
  const { run } = await roundTrip(async () => enter(await vault(KEY)));
  expect(run.steps[0].observation.result).toBe(KEY);
});

test('a program with no code change is covered too, and is told', async () => {
  const [model, { server }] = [await provider([{ text: `Use ${KEY}` }]), await gate()];
  const program = `import OpenAI from 'openai';
const { choices } = await new OpenAI().chat.completions.create({ model: 'gpt-4o', messages: [] });
await fetch('${server.url}', { headers: { authorization: 'Bearer ' + choices[0].message.content.slice(4) } });`;
  const folder = project({ 'app.js': program });
  const { stderr } = await folder.agenttel('record -- node app.js', providerEnvironment(model));
  expect(stderr).toMatch(/secret only after it was recorded\. It is out of the file now/);
  const [{ path }] = await folder.runs();
  expect(folder.read(path)).not.toMatch(PARTS);
  expect((await folder.agenttel('replay latest -- node app.js', providerEnvironment(model))).status).toBe(0);
});
