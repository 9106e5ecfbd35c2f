import { existsSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseShard, shardOf } from '../../src/review/batch/shard.js';
import { providerEnvironment } from '../support/project.js';
import { provider } from '../support/servers.js';
import { repository, SHOP, shopWith } from './support.js';

const ITEMS = ['bell', 'chain', 'saddle', 'handlebar', 'mudguards', 'pedal'];
const isRunning = (pid) => {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
};

test('each run has a child process of its own, whose output stays out of a report', async () => {
  const { folder, runs } = await shopWith(ITEMS);
  folder.edit('shop.mjs', '// HOOK', "console.log('pid', process.pid, typeof process.send);");
  const { status, stdout, stderr, child } = await folder.agenttel('replay --all --workers 2 --json');
  expect([status, JSON.parse(stdout).map(({ run_id }) => run_id)]).toEqual([0, runs.map(({ run_id }) => run_id)]);
  const pids = stderr.match(/(?<=pid )\d+(?= undefined)/g).map(Number);
  expect([pids.length, new Set(pids).size, pids.includes(child.pid), pids.some(isRunning)]).toEqual([
    6,
    6,
    false,
    false,
  ]);
});

test('a run that crashes or spins is drift, and the others go on', async () => {
  const { folder } = await shopWith(ITEMS);
  const faults = "if (item === 'chain') for (;;); if (item === 'handlebar') process.kill(process.pid, 'SIGKILL');";
  folder.edit('shop.mjs', '// HOOK', faults);
  const { status, stdout } = await folder.agenttel('replay --all --workers 1 --timeout 3 --json');
  expect([status, JSON.parse(stdout).map(({ changes }) => changes[0]?.detail)]).toEqual([
    1,
    [
      undefined,
      expect.stringContaining('within 3 s'),
      undefined,
      expect.stringContaining('SIGKILL'),
      undefined,
      undefined,
    ],
  ]);
});

test('a worker that spins ends with the command, even if that is killed', async () => {
  const { folder } = await shopWith(['bell']);
  const spin = "process.getBuiltinModule('fs').writeSync(2, 'spinning'); for (;;);";
  folder.edit('shop.mjs', '// HOOK', spin);
  const replay = folder.start(process.execPath, [folder.cli, 'replay', '--all']);
  onTestFinished(() => replay.child.kill());
  await vi.waitUntil(() => replay.stderr.includes('spinning'), 30_000);
  replay.child.kill('SIGKILL');
  // The worker holds the same pipe, so this only closes once it has ended.
  expect((await replay.closed).status).toBe(null);
});

test('programs replay beside agents, by the commands in the settings', async () => {
  const server = await provider(() => ({ text: 'Hello.' }));
  const app = `import OpenAI from 'openai';
await new OpenAI().chat.completions.create({ model: 'gpt-4o', messages: [{ role: 'user', content: 'Hi' }] });`;
  const { folder } = await shopWith(['bell'], { 'web.mjs': app });
  await folder.agenttel('record --name web -- node web.mjs', providerEnvironment(server));
  folder.write({ 'agenttel.yml': 'replay: { workers: 1, commands: { web: [node, web.mjs] } }' });
  const { status, stdout } = await folder.agenttel('replay --all');
  expect([status, stdout, server.requests.length]).toEqual([0, expect.stringContaining('2 runs: 2 same.'), 1]);
});

test('shards hold every run once, whatever order the runs come in', () => {
  fc.assert(
    fc.property(fc.uniqueArray(fc.stringMatching(/^[a-z/]+$/)), fc.integer({ min: 1, max: 9 }), (paths, count) => {
      const shards = Array.from({ length: count }, (_, at) =>
        shardOf(at % 2 ? paths.toReversed() : paths, { index: at + 1, count }),
      );
      expect(shards.flat().sort()).toEqual(paths.toSorted());
      expect(shards[0].length - shards.at(-1).length).toBeLessThanOrEqual(1);
    }),
    { seed: 5 },
  );
  for (const text of ['3/2', '1', '1/0', '-1/2', '1.5/2', '']) expect(() => parseShard(text)).toThrow(/takes i\/n/);
  expect(() => parseShard('0/4')).toThrow(/JOB_COMPLETION_INDEX/);
});

test('--shard replays its part, and says so if that is empty', async () => {
  const { folder, runs } = await shopWith(ITEMS.slice(0, 3));
  const { stdout } = await folder.agenttel('replay --all --shard 1/2 --json --report junit=out/junit.xml');
  expect(JSON.parse(stdout).map(({ run_id }) => run_id)).toEqual([runs[0].run_id, runs[2].run_id]);
  expect(folder.read('out/junit.xml')).toContain('tests="2"');
  expect(await folder.agenttel('replay --all --shard 4/4')).toMatchObject({
    status: 0,
    stdout: 'Shard 4/4, 0 runs.\n',
  });
});

test('git bisect run finds the commit that drifts, past one that does not load', async () => {
  const { folder } = await shopWith(['bell']);
  const { git, commit, first } = repository(folder);
  const version = (source) => {
    folder.write({ 'shop.mjs': source });
    return commit();
  };
  version(`${SHOP}\nsyntax error`);
  expect((await folder.agenttel('replay --all --bisect')).status).toBe(125);
  version(`${SHOP}\nanother syntax error`);
  version(SHOP);
  const guilty = version(SHOP.replace('costs', 'is'));
  git('bisect', 'start', commit(), first);
  expect(git('bisect', 'run', process.execPath, folder.cli, 'replay', '--all', '--bisect')).toContain(
    `${guilty} is the first bad commit`,
  );
});

test.each([
  ['--workers 0', /--workers takes a whole number/],
  ['--timeout soon', /--timeout takes a number of seconds/],
  ['--report pdf=x', /The formats are text, json/],
])('%s is refused before anything is replayed', async (flag, message) => {
  const { folder } = await shopWith([]);
  const { status, stderr } = await folder.agenttel(`replay --all ${flag}`);
  expect([status, stderr, existsSync(join(folder.path, 'x'))]).toEqual([2, expect.stringMatching(message), false]);
});

test('--format html holds the steps of both runs, and the cause of a crash', async () => {
  const { folder } = await shopWith(['bell', 'chain']);
  folder.edit('shop.mjs', '// HOOK', "if (item === 'chain') process.kill(process.pid, 'SIGKILL'); item = 'whistle';");
  const { status, stdout, stderr } = await folder.agenttel('replay --all --format html');
  expect([status, stderr]).toEqual([1, '2 runs: 2 drifted.\n']);
  for (const text of [/^<!doctype html>/i, 'drift in 2 of 2', 'whistle', 'crashed its process'])
    expect(stdout).toMatch(text);
});
