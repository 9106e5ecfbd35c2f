import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadRun } from 'agenttel';
import { Command } from 'commander';
import { expect, test } from 'vitest';
import { GROUPS } from '../../cli/usage/index.js';
import { trajectoryOf } from '../../src/format/run.js';
import { snapshotOf } from '../../src/integrations/vitest/snapshot.js';
import { PACKAGE, project } from '../support/project.js';

// These files stand for what users have stored. They are never made again: a new format gets a folder of its own.
const V1 = join(import.meta.dirname, 'v1');

function stored() {
  const folder = project();
  cpSync(V1, folder.path, { recursive: true });
  return folder;
}

test('a run of format 1 replays under its config, with no drift and no sign of an edit', async () => {
  const { status, stdout } = await stored().agenttel('replay --all --json');
  const [{ verdict, notices }] = JSON.parse(stdout);
  expect([status, verdict, notices.filter(({ kind }) => kind !== 'base_url')]).toEqual([0, 'same', []]);
});

test('its snapshot is the same', async () => {
  const run = await loadRun(join(V1, 'trajectories/shop/restock.jsonl'));
  expect(snapshotOf(trajectoryOf(run))).toBe(readFileSync(join(V1, 'snapshot.txt'), 'utf8'));
});

test('its evidence verifies, apart from the commit', async () => {
  const folder = stored();
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@r.test', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', 'trajectories'], [...identity, 'commit', '-m', 'Add the run']])
    await folder.run('git', args);
  const { stdout } = await folder.agenttel('evidence verify evidence.json --trust release.pub --json');
  const { problems, signers } = JSON.parse(stdout);
  expect([problems.map(({ code }) => code), signers.length]).toEqual([['commit'], 1]);
});

function flagsOf(command, prefix = '') {
  const name = `${prefix}${command.name()}`;
  const own = [name, ...command.options.map(({ flags }) => `${name} ${flags}`)];
  return [...own, ...command.commands.flatMap((inner) => flagsOf(inner, `${name} `))];
}

test('the exports and flags are those of the report, which may only grow', async () => {
  const program = new Command('agenttel');
  for (const declare of GROUPS) declare(program, { command: [], exitWith() {} });
  const { exports } = JSON.parse(readFileSync(join(PACKAGE, 'package.json'), 'utf8'));
  const lines = flagsOf(program);
  for (const [entry, { default: file }] of Object.entries(exports)) {
    const source = file && entry !== './register' ? join(PACKAGE, file) : undefined;
    const names = source ? Object.keys(await import(source)).map((name) => ` { ${name} }`) : [''];
    lines.push(...names.map((name) => `import ${entry.replace('.', 'agenttel')}${name}`));
  }
  await expect(`${lines.sort().join('\n')}\n`).toMatchFileSnapshot('surface.txt');
});
