import { cpSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { recordItems, SHOP } from '../review/support.js';
import { project } from '../support/project.js';

const STORE = { AGENTTEL_STORE: 'store' };

/** Kills the command at its nth chance: in the middle of each write of a run, and on both sides of any other change. */
const KILLER = `import fs from 'node:fs';
  import { syncBuiltinESMExports } from 'node:module';
  process.env.COMMAND_PID ??= process.pid;
  let left = Number(process.env.KILL_AT);
  const chance = (path, before) => {
    if (!/\\.jsonl/.test(path) || --left !== 0) return;
    before?.();
    process.kill(Number(process.env.COMMAND_PID), 'SIGKILL');
    process.kill(process.pid, 'SIGKILL');
  };
  const { writeFileSync, renameSync } = fs;
  fs.writeFileSync = (path, text, options) => {
    chance(path, () => writeFileSync(path, text.slice(0, text.length / 2), options));
    writeFileSync(path, text, options);
  };
  fs.renameSync = (from, to) => {
    chance(to);
    renameSync(from, to);
    chance(to);
  };
  fs.promises.rm = async (path, options) => {
    chance(path);
    fs.rmSync(path, options);
  };
  syncBuiltinESMExports();`;

/** Runs the command until it is no longer killed, each time from the same files. Gives what `look` saw after each. */
async function interrupt(folder, command, env, look) {
  const places = ['store', 'trajectories'].filter((name) => readdirSync(folder.path).includes(name));
  const at = (...names) => join(folder.path, ...names);
  for (const place of places) cpSync(at(place), at('.saved', place), { recursive: true });
  const preload = { NODE_OPTIONS: `--import=${pathToFileURL(at('killer.js'))}` };
  const seen = [];
  for (let chance = 1; ; chance++) {
    const { status, stderr } = await folder.agenttel(command, { ...env, ...preload, KILL_AT: String(chance) });
    seen.push(await look());
    if (status !== null) {
      expect(status, stderr).toBe(0);
      return seen;
    }
    for (const place of ['store', 'trajectories']) rmSync(at(place), { recursive: true, force: true });
    for (const place of places) cpSync(at('.saved', place), at(place), { recursive: true });
  }
}

async function listed(folder, env = {}) {
  const { status, stdout, stderr } = await folder.agenttel('list --json', env);
  expect([status, stderr]).toEqual([0, '']);
  return JSON.parse(stdout);
}

async function shop(items, env) {
  const folder = project({ 'shop.mjs': SHOP, 'killer.js': KILLER });
  await recordItems(folder, items, env);
  return { folder, runs: await listed(folder, env) };
}

test('a killed --update leaves the old run or the new one, and its temporary file is no run', async () => {
  const { folder, runs } = await shop(['tea']);
  const [{ path }] = runs;
  const old = folder.read(path);
  folder.edit('shop.mjs', 'It costs', 'That is');
  const seen = await interrupt(folder, 'replay --all --update', {}, async () => {
    expect(await listed(folder)).toMatchObject([{ path, status: 'success', steps: 1 }]);
    const files = readdirSync(join(folder.path, 'trajectories/shop')).length;
    return `${folder.read(path) === old ? 'old' : /That is 3/.test(folder.read(path)) && 'new'} ${files}`;
  });
  expect(seen).toEqual(['old 2', 'old 2', 'new 1', 'new 1']);
});

test('a killed pull leaves no run or the whole one, and can be repeated', async () => {
  const { folder, runs } = await shop(['tea'], STORE);
  const whole = folder.read(runs[0].path);
  const seen = await interrupt(folder, 'pull latest --name tea', STORE, async () => {
    const pulled = (await listed(folder)).map(({ path }) => folder.read(path) === whole);
    expect((await folder.agenttel('pull latest --name tea', STORE)).status).toBe(0);
    expect([folder.read('trajectories/shop/tea.jsonl'), folder.read(runs[0].path)]).toEqual([whole, whole]);
    return pulled;
  });
  expect(seen).toEqual([[], [], [true], [true]]);
});

test('a killed prune leaves each run whole or gone', async () => {
  const { folder, runs } = await shop(['tea', 'jam', 'rye'], STORE);
  const texts = new Map(runs.map(({ path }) => [path, folder.read(path)]));
  const seen = await interrupt(folder, 'prune --older-than 0s', STORE, async () =>
    (await listed(folder, STORE)).map(({ path }) => folder.read(path) === texts.get(path)),
  );
  expect(seen).toEqual([[true, true, true], [true, true], [true], []]);
});
