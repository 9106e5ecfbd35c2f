import { expect, test } from 'vitest';
import { project } from '../support/project.js';

const APP = `import { agent, tool } from 'agenttel';
const find = tool('find', async (id) => { if (id === 'lost') throw new Error('No such order.'); return id; });
await agent('desk', (id) => find(id, 'v1'))(process.argv[2]).catch(() => {});`;

async function repository() {
  const folder = project({ 'app.js': APP, '.gitignore': 'node_modules' });
  const git = (...args) => folder.run('git', ['-c', 'user.name=t', '-c', 'user.email=t@example.test', ...args]);
  await git('init', '-b', 'main');
  const commit = async () => [await git('add', '-A'), await git('commit', '-m', 'Work')];
  return { folder, commit };
}

test('a replay says that a failure is reproduced, how to accept drift, and when nothing was updated', async () => {
  const { folder } = await repository();
  await folder.node(['app.js', '42']);
  expect(await folder.agenttel('replay latest')).toMatchObject({ status: 0, stderr: '' });
  expect((await folder.agenttel('replay latest --update')).stderr).toContain('Nothing was updated');
  await folder.node(['app.js', 'lost']);
  expect((await folder.agenttel('replay latest')).stderr).toContain('the replay fails in the same way');
  expect(await folder.agenttel('replay latest --set 1="found"')).toMatchObject({ status: 1, stderr: '' });
  folder.edit('app.js', 'v1', 'v2');
  expect((await folder.agenttel('replay latest')).stderr).toContain('accept it with --update');
});

test('reports show the name that a run was given', async () => {
  const { folder, commit } = await repository();
  await folder.node(['app.js', '42']);
  const [{ run_id: id }] = await folder.runs();
  expect((await folder.agenttel('replay latest')).stdout).toContain(`desk ${id}: same`);
  await folder.agenttel('pull latest --name order-42');
  await commit();
  folder.edit('app.js', 'v1', 'v2');
  expect((await folder.agenttel('replay --all --update --format markdown')).stdout).toContain(`desk ${id} (order-42)`);
  expect((await folder.agenttel('diff --base main')).stdout).toContain(`desk ${id} (order-42): drift`);
});

test('with a bucket as the store and no run here, replay --all points to pull', async () => {
  const env = { AGENTTEL_STORE: 's3://runs/staging', AGENTTEL_S3_ENDPOINT: 'http://127.0.0.1:0' };
  expect(await project().agenttel('replay --all', env)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Name a run of s3://runs/staging, or copy it here with `agenttel pull <run>`.'),
  });
});

test('a private key that git would take gets one warning', async () => {
  const { folder } = await repository();
  folder.write({ '.gitignore': 'node_modules\nignored.key' });
  expect((await folder.agenttel('evidence keygen --out ignored')).stderr).toBe('');
  expect((await folder.agenttel('evidence keygen --out ci')).stderr).toBe(
    'agenttel: ci.key is in a git work tree and is not ignored. Add it to .gitignore, or move it out.\n',
  );
});

test('show names the commit that recorded the run', async () => {
  const folder = project({ 'app.js': APP });
  await folder.node(['app.js', '42'], { AGENTTEL_DEPLOYMENT_COMMIT_SHA: '3f2a9c1' });
  expect((await folder.agenttel('show latest')).stdout).toContain('\ndeployment commit_sha 3f2a9c1\n');
});
