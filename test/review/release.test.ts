import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { project, providerEnvironment, ROOT } from '../support/project.js';
import { calling } from '../support/runs.js';
import { provider } from '../support/servers.js';
import { repository } from './support.js';

const ENDPOINT = process.env.AWS_ENDPOINT_URL_S3;
if (!ENDPOINT)
  console.warn(
    'Skipped: the walk from staging to release needs an S3 server in AWS_ENDPOINT_URL_S3. Run it under .ci/ceph.',
  );

const FILES = {
  'src/agent.ts': readFileSync(join(ROOT, 'fixtures/support/agent.ts'), 'utf8'),
  '.gitignore': 'node_modules\n',
};

test.skipIf(!ENDPOINT)('a run goes from staging to signed release evidence', { timeout: 300_000 }, async () => {
  const bucket = `release-${randomUUID()}`;
  const s3 = new S3Client({ endpoint: ENDPOINT, forcePathStyle: true });
  await s3.send(new CreateBucketCommand({ Bucket: bucket })).finally(() => s3.destroy());
  const store = { AGENTTEL_STORE: `s3://${bucket}/staging` };

  // Two staging processes record at once, each on a disk of its own.
  const server = await provider(({ body }) =>
    body.messages.length < 3 ? calling('lookup_order', { id: '42' }) : { text: 'It has shipped.' },
  );
  const staging = await Promise.all(
    ['Where is 42?', 'Has 42 shipped?'].map((question) => {
      const main = `await (await import('./src/agent.ts')).support('${question}');`;
      return project(FILES).node(['--import', 'tsx', '--input-type=module', '-e', main], {
        ...store,
        ...providerEnvironment(server),
      });
    }),
  );
  expect(staging).toMatchObject(Array(2).fill({ status: 0, stderr: '' }));
  await server.close();

  // A developer replays them by id, with no model and no key.
  const laptop = project(FILES);
  const { git, commit } = repository(laptop);
  const agenttel = async (command, status = 0, env = {}) => {
    const result = await laptop.agenttel(command, env);
    expect(result.status, `${command}\n${result.stderr}`).toBe(status);
    return result;
  };
  const ids = JSON.parse((await agenttel('list --json', 0, store)).stdout).map(({ run_id }) => run_id);
  expect(ids).toHaveLength(2);
  expect((await agenttel(`replay ${ids[0]}`, 0, store)).stdout).toContain(`${ids[0]}: same`);
  expect((await agenttel(`replay ${ids.join(' ')}`, 0, store)).stdout).toContain('2 runs: 2 same.');
  laptop.edit('src/agent.ts', 'briefly', 'slowly');
  expect((await agenttel(`replay ${ids[0]} --update`, 1, store)).stderr).toContain(`agenttel pull ${ids[0]}`);
  git('checkout', '-q', 'src');
  expect(existsSync(join(laptop.path, 'trajectories'))).toBe(false);

  await agenttel(`pull ${ids[0]} --name order-status`, 0, store);
  await agenttel(`pull ${ids[1]}`, 0, store);
  commit('Keep two staging runs as tests');
  const paths = git('ls-files', 'trajectories').split('\n');
  expect(paths).toEqual([`trajectories/support/${ids[1]}.jsonl`, 'trajectories/support/order-status.jsonl']);

  // On a branch, one edit to the prompt is one cause, before and after it is accepted.
  git('checkout', '-q', '-b', 'warmer');
  laptop.edit('src/agent.ts', 'briefly', 'warmly');
  commit('Answer warmly');
  const expectOneCause = ({ stdout }, heading) => {
    expect(stdout).toContain(heading);
    expect(stdout).toMatch(/\*\*Cause 1:\*\* `system prompt changed.*` in 2 runs/);
    expect([stdout.match(/warmly/g).length, stdout.match(/\| ❌ drift \| 1 \|/g).length]).toEqual([1, 2]);
  };
  expectOneCause(await agenttel('replay --all --format markdown', 1), 'Drift in 2 runs on replay');
  await agenttel('replay --all --update');
  const released = commit('Accept the new prompt');
  expectOneCause(await agenttel('diff --base main --format markdown', 1), 'Drift in 2 runs against `main`');

  // The release takes two signatures.
  const keys = project();
  for (const name of ['ci', 'lead']) await keys.agenttel(`evidence keygen --out ${name}`);
  await agenttel('evidence create --release 1.0.0 --out evidence.json', 0, {
    AGENTTEL_SIGNING_KEY: keys.read('ci.key'),
  });
  const trusted = ['ci.pub', 'lead.pub'].map((name) => join(keys.path, name));
  const verify = ['evidence', 'verify', 'evidence.json', '--trust', ...trusted, '--threshold', '2'];
  expect((await agenttel(verify, 1)).stderr).toContain('Too few signatures');
  await agenttel(['evidence', 'sign', 'evidence.json', '--key', join(keys.path, 'lead.key')]);
  const { stdout: notes } = await agenttel(verify);
  for (const fact of [
    // The accepted prompt was never put to a model.
    '**WARNED.** 2 runs: 2 same but not fully checked.',
    released,
    'ci.pub',
    'lead.pub',
    'recorded for another request',
    ...paths,
  ])
    expect(notes).toContain(fact);
});
