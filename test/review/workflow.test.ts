import { spawnSync } from 'node:child_process';
import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { repository, shopWith } from './support.js';

/** Stand-ins for the runner's tools. `gh` keeps the comments in a file, and filters them with jq as gh does. */
const TOOLS = {
  npx: 'shift; exec node node_modules/agenttel/dist/cli/main.js "$@"',
  gh: `case "$*" in
  *PATCH*/comments/7*body=@comment.txt) jq --rawfile body comment.txt '.[-1].body = $body' "$COMMENTS" > next ;;
  *POST*/issues/3/comments*body=@comment.txt) jq --rawfile body comment.txt '. + [{id: 7, user: {login: "github-actions[bot]"}, body: $body}]' "$COMMENTS" > next ;;
  *--paginate*) exec jq "$5" "$COMMENTS" ;;
  *) exit 1 ;;
esac
mv next "$COMMENTS"`,
};
const hasJq = spawnSync('jq', ['--version']).status === 0;
if (!hasJq) console.warn('Skipped: the test of the workflow needs jq.');

test.skipIf(!hasJq)('the workflow fails on drift, passes once that is accepted, and keeps one comment', async () => {
  const { folder } = await shopWith(['bell']);
  const { git, commit } = repository(folder);
  await folder.agenttel('init');
  git('update-ref', 'refs/remotes/origin/main', commit());
  const { jobs } = parse(folder.read('.github/workflows/agenttel.yml'));
  expect([jobs.replay.permissions, jobs.comment.permissions]).toEqual([undefined, { 'pull-requests': 'write' }]);

  const temp = join(folder.path, '.git/runner');
  mkdirSync(join(temp, 'agenttel'), { recursive: true });
  for (const [name, script] of Object.entries(TOOLS)) {
    folder.write({ [`.git/runner/${name}`]: `#!/bin/sh\n${script}\n` });
    chmodSync(join(temp, name), 0o755);
  }
  const quoting = { id: 1, user: { login: 'someone' }, body: '<!-- agenttel --> quoted' };
  folder.write({ '.git/runner/comments': JSON.stringify([quoting]) });
  const comment = jobs.comment.steps.at(-1);
  const env = {
    PATH: `${temp}:${process.env.PATH}`,
    RUNNER_TEMP: temp,
    GITHUB_WORKSPACE: folder.path,
    GITHUB_BASE_REF: 'main',
    GITHUB_STEP_SUMMARY: join(temp, 'summary'),
    COMMENTS: join(temp, 'comments'),
    NUMBER: '3',
    MARKER: comment.env.MARKER,
  };
  const push = async () => {
    commit();
    const scripts = jobs.replay.steps.filter(({ run }) => run?.includes('agenttel')).map(({ run }) => run);
    const steps = [];
    for (const script of [...scripts, `cd "$RUNNER_TEMP/agenttel"\n${comment.run}`])
      steps.push(await folder.run('bash', ['-e', '-c', script], env));
    return steps;
  };
  const comments = () => JSON.parse(folder.read('.git/runner/comments')).map(({ body }) => body);

  folder.edit('shop.mjs', 'costs', 'is');
  expect(await push()).toMatchObject([
    { status: 1, stdout: expect.stringMatching(/^::error file=trajectories\/shop\//) },
    { status: 0 },
    { status: 0 },
  ]);
  expect(comments()).toEqual([
    quoting.body,
    expect.stringMatching(/^<!-- agenttel -->.*Drift in 1 run on replay.*No drift against/s),
  ]);
  expect(folder.read('.git/runner/summary')).toContain('Drift in 1 run on replay');

  await folder.agenttel('replay --all --update');
  expect(await push()).toMatchObject([
    { status: 0 },
    { status: 0, stdout: expect.stringMatching(/^::warning /) },
    { status: 0 },
  ]);
  expect(comments()).toEqual([quoting.body, expect.stringMatching(/No drift on replay.*Drift in 1 run against/s)]);
});
