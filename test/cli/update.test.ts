import { agent, record, replay, tool } from 'agenttel';
import OpenAI from 'openai';
import { describe, expect, test } from 'vitest';
import { objectionTo } from '../../src/engine/replay/update.js';
import { trajectoryOf } from '../../src/format/run.js';
import { shopWith } from '../review/support.js';
import { provider } from '../support/servers.js';

describe('what an update would lose', () => {
  const find = tool('find', async (id) => id);
  const lines = tool('lines', async function* () {
    yield* ['one', 'two', 'three'];
  });
  const user = (content) => ({ role: 'user', content });
  const HISTORY = [user('My order is 42.'), { role: 'assistant', content: 'Noted.' }];

  /** `body` gets `true` for the edited code. */
  async function objection(body) {
    const server = await provider(() => ({ text: 'It has shipped.' }));
    const openai = new OpenAI({ baseURL: `${server.url}/v1`, apiKey: 'dummy' });
    const ask = async (...messages) =>
      (await openai.chat.completions.create({ model: 'gpt-4o', messages })).choices[0].message;
    const version = (edited) => agent('desk', () => body(edited, ask));
    const recorded = await record(version(false));
    const { run, diff } = await replay(recorded, version(true));
    expect(diff.verdict).toBe('drift');
    return objectionTo(trajectoryOf(recorded), trajectoryOf(run))?.reason;
  }
  const work = async (edited) => (edited ? (await find(1)).explode() : find(1));

  test.each([
    ['a crash', work, /success would become a failure \(TypeError/],
    ['a caught error as the output', (edited) => work(edited).catch(String), /output would become an error/],
    ['an apology', (edited) => work(edited).catch(() => 'Sorry, something went wrong.'), /would become an apology/],
    ['an output that is gone', (edited) => find(1).then((id) => (edited ? undefined : id)), /would become empty/],
    [
      'a crash in place of the recorded failure',
      (edited) => work(edited).then(() => Promise.reject(new Error('Card declined'))),
      /failure \(Error: Card declined\) would become a crash/,
    ],
    [
      'an error response',
      (edited) =>
        work(edited).then(
          () => new Response('ok'),
          () => new Response('', { status: 500 }),
        ),
      /output would become an error/,
    ],
    [
      "a sub-agent's caught crash",
      (edited) => agent('inner', () => work(edited))().catch(() => 'Sorry.'),
      /agent inner\) would become a failure/,
    ],
    [
      'a removed step',
      async (edited) => [await find(1), edited || (await find(2))],
      /1 recorded step would be lost: step 2 \(tool find\)/,
    ],
    [
      'a renamed tool',
      (edited) => tool(edited ? 'search' : 'find', async () => 1)().catch(() => 0),
      /step 1 \(tool find\).*tool search\) needs a new answer/,
    ],
    [
      'a stream that is left early',
      async (edited) => {
        for await (const _ of lines()) if (edited) break;
      },
      /step 1 \(tool lines\) would be cut short/,
    ],
    [
      'history that no step holds',
      (edited, ask) => ask(...(edited ? [] : HISTORY), user('Where is it?')),
      /2 messages .* such as "My order is 42\."/,
    ],
  ])('%s is refused', async (_, body, reason) => {
    expect(await objection(body)).toMatch(reason);
  });

  test.each([
    ['a reworded message', (edited, ask) => ask(...HISTORY, user(edited ? 'Any news?' : 'Where is it?'))],
    [
      'two messages made one',
      (edited, ask) => (edited ? ask(user('Hello.\nWhere is it?')) : ask(user('Hello.'), user('Where is it?'))),
    ],
    [
      'a shorter window over messages that earlier steps hold',
      async (edited, ask) => {
        const earlier = [user('Hello.'), await ask(user('Hello.'))];
        return ask(...(edited ? [] : earlier), user('Where is it?'));
      },
    ],
    ['a failure that is mended', (edited) => work(!edited)],
  ])('%s is accepted', async (_, body) => {
    expect(await objection(body)).toBeUndefined();
  });
});

test('in a batch, only the runs that lose nothing are advised and updated, until --force', async () => {
  const { folder, runs } = await shopWith(['bell', 'chain']);
  const [bell, chain] = runs.map(({ path }) => path);
  const before = [folder.read(bell), folder.read(chain)];
  folder.edit('shop.mjs', '// HOOK', "if (item === 'chain') item.explode(); item = 'whistle';");
  const advice = (await folder.agenttel('replay --all')).stderr;
  expect(advice).toContain(`${chain}: a success would become a failure`);
  expect(advice).toContain('--update accepts only the other 1 run');
  expect((await folder.agenttel(`replay ${chain}`)).stderr).not.toContain('--update');

  expect(await folder.agenttel('replay --all --update')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/Not updated: .*step 1 \(tool price\).* add --force/),
  });
  expect([folder.read(bell) === before[0], folder.read(chain) === before[1]]).toEqual([false, true]);

  expect(await folder.agenttel(`replay ${chain} --force`)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--force only goes with --update'),
  });
  expect((await folder.agenttel(`replay ${chain} --update --force`)).status).toBe(0);
  expect((await folder.runs()).map(({ status }) => status)).toEqual(['failure', 'success']);
});

test('--force takes a renamed tool, and never a replay that did not finish', async () => {
  const { folder, runs } = await shopWith(['bell']);
  folder.edit('shop.mjs', "tool('price'", "tool('cost'");
  expect((await folder.agenttel('replay latest --update --force')).status).toBe(0);
  expect((await folder.agenttel('replay latest')).status).toBe(0);
  const before = folder.read(runs[0].path);
  folder.edit('shop.mjs', '// HOOK', "process.kill(process.pid, 'SIGKILL');");
  expect([(await folder.agenttel('replay --all --update --force')).status, folder.read(runs[0].path)]).toEqual([
    1,
    before,
  ]);
});
