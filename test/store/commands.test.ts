import { existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { agent, record } from 'agenttel';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { timeOf } from '../../src/config/age.js';
import { assemble } from '../../src/format/trajectory/trajectory.js';
import { serialise } from '../../src/format/trajectory/writer.js';
import { forgetRuns } from '../../src/insight/forget.js';
import { entryOf, STATUSES } from '../../src/store/entry.js';
import { pullRun } from '../../src/store/pull.js';
import { factsOf, keyOf } from '../../src/store/s3/keys.js';
import { DAY, inProject, listed, runLines, seed } from './support.js';

const forget = (request) => forgetRuns({ subjects: [], conversations: [], runs: [], ...request }, {});

test('list shows the latest 20 and says so; JSON has them all; filters combine', async () => {
  const folder = inProject('trajectories');
  const now = Date.now();
  const ids = await seed(
    ...Array.from({ length: 25 }, (_, day) => ({
      time: now - day * DAY,
      status: day % 2 ? 'failure' : 'success',
      tags: ['eu'],
    })),
  );
  const { stdout, stderr } = await folder.agenttel('list');
  expect([stdout.trim().split('\n').length, stderr]).toEqual([21, expect.stringMatching(/latest 20.*--all/)]);
  expect(await folder.runs()).toHaveLength(25);
  const filtered = await folder.agenttel('list --agent desk --status failure --tag eu --since 6d --until 2d --json');
  expect(JSON.parse(filtered.stdout).map(({ run_id }) => run_id)).toEqual([ids[3], ids[5]]);
  expect(await folder.agenttel('list --since 30')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/--since cannot be "30"/),
  });
});

test('prune and forget list a run that git tracks, and leave it', async () => {
  const folder = inProject('trajectories');
  const old = { time: Date.now() - 40 * DAY, subject: 'ada', agent: 'café' };
  const [tracked] = await seed(old);
  await folder.run('git', ['init', '-q']);
  await folder.run('git', ['add', 'trajectories']);
  for (const [command, status] of [
    ['prune --older-than 30d', 0],
    ['forget --subject ada', 1],
  ]) {
    const [loose] = await seed(old);
    expect((await folder.agenttel(`${command} --dry-run`)).stdout).toMatch(
      new RegExp(`Would delete 1 run\n +${loose}`),
    );
    const text = new RegExp(`Deleted 1 run\n +${loose} .*\nKept 1 run that git tracks.*\n +${tracked} `);
    expect(await folder.agenttel(command)).toMatchObject({ status, stdout: expect.stringMatching(text) });
    expect(await listed()).toEqual([tracked]);
  }
  const withoutGit = await folder.agenttel('forget --subject ada', { PATH: '' });
  expect([withoutGit.status, withoutGit.stderr, await listed()]).toEqual([
    2,
    expect.stringMatching(/git could not say/),
    [tracked],
  ]);
});

test('a receipt does not claim to have searched a folder that is not there', async () => {
  const folder = inProject('mistyped');
  for (const command of ['forget --subject ada', 'prune --older-than 30d']) {
    expect(await folder.agenttel(command, { AGENTTEL_STORE: 'mistyped' })).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('Searched nothing\n'),
      stderr: expect.stringMatching(/The store .*mistyped does not exist/),
    });
  }
  await seed({});
  const { stdout, stderr } = await folder.agenttel('forget --subject ada --json', { AGENTTEL_STORE: 'mistyped' });
  expect([JSON.parse(stdout).searched, stderr]).toEqual([['mistyped'], '']);
});

test('forget finds a run however it is saved, damaged or left behind, and names what it cannot check', async () => {
  const folder = inProject('trajectories');
  const [first] = runLines({ subject: 'ada' });
  const text = serialise(runLines({ subject: 'ada' }));
  folder.write({
    'trajectories/windows.jsonl': Buffer.from(`\uFEFF\r\n${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
    'trajectories/damaged.jsonl': `${JSON.stringify(first)}\n<<<<<<< HEAD\n{}\n`,
    'trajectories/.killed.jsonl.0123abcd.tmp': text.slice(0, -10),
    'trajectories/unknown.jsonl': 'not a run',
    '.agenttel/index/runs.parquet': 'x',
  });
  const { deleted, problems } = await forget({ subjects: ['ada'] });
  expect([deleted.length, problems]).toEqual([3, [expect.stringMatching(/Not checked: .*unknown\.jsonl/)]]);
  expect([readdirSync('trajectories'), existsSync('.agenttel/index')]).toEqual([['unknown.jsonl'], false]);
});

test('forget refuses an empty request, and finds a conversation whose id gets redacted', async () => {
  inProject('trajectories');
  for (const request of [{}, { subjects: [''] }]) await expect(forget(request)).rejects.toThrow(/Say what to forget/);
  const chat = agent('chat', async () => 'Hello.', { conversationId: (address) => address });
  const [ada, bob] = [await record(chat, 'ada@mail.org'), await record(chat, 'bob@mail.org')];
  const receipt = await forget({ conversations: ['ada@mail.org'] });
  expect([existsSync(ada.path), existsSync(bob.path)]).toEqual([false, true]);
  expect(JSON.stringify([receipt, ada])).not.toContain('ada@');
});

test('links in a checkout lead neither pull nor forget out of their folders', async () => {
  const folder = inProject('store', { 'elsewhere/index/keep': 'x' });
  const [id] = await seed({});
  mkdirSync('trajectories');
  symlinkSync(`${folder.path}/elsewhere`, 'trajectories/desk', 'junction');
  await expect(pullRun(id, {})).rejects.toThrow(/is a link/);
  symlinkSync(`${folder.path}/elsewhere`, '.agenttel', 'junction');
  await expect(forget({ runs: [id] })).rejects.toThrow(/is a link/);
  expect(readdirSync('elsewhere', { recursive: true })).toHaveLength(2);
});

test('a time is an age or an ISO date, in UTC unless it has a zone', () => {
  const at = (text) => new Date(timeOf(text, '--since', Date.parse('2026-03-10T00:00Z'))).toISOString();
  expect(['90m', '1.5d', '1w', '2026-01-31', '2026-01-31 17:45', '2026-01-31T17:45:00+02:00'].map(at)).toEqual([
    '2026-03-09T22:30:00.000Z',
    '2026-03-08T12:00:00.000Z',
    '2026-03-03T00:00:00.000Z',
    '2026-01-31T00:00:00.000Z',
    '2026-01-31T17:45:00.000Z',
    '2026-01-31T15:45:00.000Z',
  ]);
  for (const text of ['', '30', '-1d', '1M', '01/02/2026', '2026-02-30', '2026-13-01'])
    expect(() => at(text)).toThrow(/cannot be/);
});

test('an object key is short and plain, and gives back what was put in it', () => {
  const text = fc.string({ unit: 'binary', maxLength: 40 });
  const run = fc.record({
    time: fc.integer({ min: 0, max: 4e12 }),
    agent: text,
    status: fc.constantFrom(...STATUSES),
    subject: text,
    conversation_id: text,
    tags: fc.array(text, { maxLength: 14, size: 'max' }),
  });
  const property = fc.property(run, text, (fields, noise) => {
    const entry = entryOf({ ...assemble(runLines(fields)), path: '' });
    const key = keyOf(entry);
    expect(key).toMatch(/^runs(\/[\w~.-]{3,255}){4}$/);
    const { partial, ...facts } = factsOf(key);
    expect({ ...facts, path: '' }).toEqual(partial ? { ...entry, agent: facts.agent, tags: facts.tags } : entry);
    expect([factsOf(noise), factsOf(key.replace(entry.run_id, '..'))]).toEqual([undefined, undefined]);
  });
  fc.assert(property, { seed: 5, numRuns: 300 });
});
