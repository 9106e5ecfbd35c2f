import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { folderAt, project } from '../support/project.js';
import { recordItems, repository, SHOP, shopWith } from './support.js';

const rowsOf = ({ stdout }) =>
  JSON.parse(stdout).map(({ run_id, verdict, replaces }) => [run_id, verdict, replaces?.run_id]);

test('--base pairs updated, renamed and re-recorded runs, and leaves the checkout alone', async () => {
  const { folder, runs } = await shopWith(['kept', 'updated', 'renamed', 'again', 'dropped']);
  const [, updated, renamed, again, dropped] = runs;
  const { git, commit } = repository(folder);
  git('checkout', '-q', '-b', 'topic');
  folder.edit('shop.mjs', 'costs', 'is');
  await folder.agenttel(['replay', updated.path, '--update']);
  git('mv', renamed.path, 'trajectories/shop/naïve name.jsonl');
  git('rm', '-q', again.path, dropped.path);
  await recordItems(folder, ['new', 'again']);
  const [rerecorded, added] = await folder.runs();
  commit();
  // What the base gains later is not this branch's doing.
  git('checkout', '-q', 'main');
  await recordItems(folder, ['later']);
  commit();
  git('checkout', '-q', 'topic');

  const state = () => [
    readFileSync(join(folder.path, '.git/index')),
    git('--no-optional-locks', 'status', '--porcelain'),
    git('reflog'),
  ];
  const before = state();
  const result = await folder.agenttel('diff --base main --json --report markdown=.git/a.md --report html=.git/a.html');
  expect([result.status, rowsOf(result), state()]).toEqual([
    1,
    [
      [updated.run_id, 'drift', undefined],
      [added.run_id, 'added', undefined],
      [rerecorded.run_id, 'drift', again.run_id],
      [renamed.run_id, 'same', renamed.run_id],
      [dropped.run_id, 'removed', undefined],
    ],
    before,
  ]);
  expect(folder.read('.git/a.md')).toContain(
    '6 runs: 1 unchanged, 1 changed with the same behaviour, 2 drifted, 1 added, 1 removed.',
  );
  expect(folder.read('.git/a.html')).toContain('drift in 2 of 3');
  git('checkout', '-q', 'main');
  expect(rowsOf(await folder.agenttel('diff --base main --head topic --json'))).toEqual(rowsOf(result));
});

test('--base sees no change in how a file is saved, and names a damaged one', async () => {
  const { folder, runs } = await shopWith(['a', 'b', 'c']);
  repository(folder);
  const [a, b, c] = runs.map(({ path }) => folder.read(path));
  folder.write({
    [runs[0].path]: `\ufeff${a.replaceAll('\n', '\r\n\r\n')}`,
    [runs[1].path]: Buffer.from(`\ufeff${b}`, 'utf16le'),
    [runs[2].path]: gzipSync(c),
  });
  expect(await folder.agenttel('diff --base HEAD')).toMatchObject({
    status: 0,
    stdout: 'Against HEAD, 3 runs: 3 unchanged.\n',
  });
  folder.write({ [runs[0].path]: `<<<<<<< HEAD\n${a}` });
  expect(await folder.agenttel('diff --base HEAD --format markdown')).toMatchObject({
    status: 2,
    stdout: expect.stringMatching(/No result for 1 run.*2 unchanged, 1 could not be read\./s),
    stderr: expect.stringContaining('line 1: it is a merge conflict marker'),
  });
});

test('--base says what is wrong with its input', async () => {
  const folder = project({ '.gitignore': 'node_modules' });
  const refusal = async (args, message) =>
    expect(await folder.agenttel(args)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
  await refusal('diff --base main', /not in a git repository/);
  repository(folder);
  await refusal('diff --base origin/main', /no commit "origin\/main".*fetch-depth/);
  await refusal('diff --base=--output=x', /no commit "--output=x"/);
  await refusal('diff --base main', /no runs in trajectories/);
  await refusal('diff latest --base main', /either two runs or --base/);
});

test('git diff, log and show tell what a run does, for a project in a subfolder too', async () => {
  const root = project({
    "it's here/shop.mjs": SHOP,
    '.gitignore': 'node_modules',
    "it's here/.gitattributes": '*.png binary',
  });
  const folder = folderAt(join(root.path, "it's here"));
  await recordItems(folder, ['bell', 'chain']);
  const [chain, bell] = await folder.runs();
  const { git, commit } = repository(root);
  await folder.agenttel('init');
  await folder.agenttel('init --diff-driver');
  expect(folder.read('.gitattributes')).toMatch(/^\*\.png binary\n(\S+ diff=agenttel\n){2}$/);
  expect(root.read('.github/workflows/agenttel-it-s-here.yml')).toContain(`working-directory: "it's here/"`);
  commit();

  folder.edit('shop.mjs', 'costs', 'is');
  await folder.agenttel(['replay', bell.path, '--update']);
  rmSync(join(folder.path, chain.path));
  const diff = git('diff');
  expect(diff).toMatch(/drift, 1 change.*"It costs 4\." → "It is 4\.".*removed, 1 step.*- {3}input\[0\]: "chain"/s);
  expect(rowsOf(await folder.agenttel('diff --base HEAD --json')).map(([, verdict]) => verdict)).toEqual([
    'drift',
    'removed',
  ]);
  commit();
  const shown = git('show', '--', `it's here/${bell.path}`);
  expect(shown.match(/^[+-] .*/gm)).toEqual(['-  output: "It costs 4."', '+  output: "It is 4."']);
  expect(diff + shown).not.toContain('state_hash');

  folder.write({ [bell.path]: 'broken' });
  expect(git('diff')).toContain('line 1: it is not valid JSON');
});
