import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { expect, onTestFinished, test, vi } from 'vitest';
import { saveRun } from '../../../src/store/stored-runs.js';
import { orderRun } from './scripted-runs.js';
import { served } from './served.js';

const endpoint = process.env.AWS_ENDPOINT_URL_S3;

test('runs in a bucket are listed beside committed ones, opened, compared and counted', async ({ skip }) => {
  skip(!endpoint, 'needs an S3 server: run it under .ci/ceph');
  const Bucket = `runs-${randomUUID()}`;
  await new S3Client({ endpoint, forcePathStyle: true }).send(new CreateBucketCommand({ Bucket }));
  const { api, list, catalogue } = await served([orderRun('both')], { settings: { store: `s3://${Bucket}/runs` } });
  await saveRun(orderRun('both').lines);
  await saveRun(orderRun('remote', { at: '2026-01-16T10:00:00Z', order: '41' }).lines);

  expect((await api('run', { run: 'remote' })).path).toContain(`s3://${Bucket}/`);
  expect(await list()).toMatchObject({ runs: [{ key: 'remote', tokens: 4400 }, { key: 'both' }], problems: [] });
  expect(await catalogue.add('latest')).toBe('remote');
  expect((await api('diff', { a: 'both', b: 'remote' })).changes).toMatchObject([{ path: 'args[0].id' }]);
  expect((await api('report')).runs).toBe(2);
  expect((await api('run', { run: 'remot' })).code).toBe('RUN_NOT_FOUND');
});

test('a bucket that refuses is named, and the committed runs are still shown', async () => {
  const server = createServer((_, response) => response.writeHead(403).end('<Error><Code>AccessDenied</Code></Error>'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  vi.stubEnv('AGENTTEL_S3_ENDPOINT', `http://127.0.0.1:${server.address().port}`);
  for (const name of ['AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY']) vi.stubEnv(name, 'dummy');
  vi.stubEnv('AWS_PROFILE', '');
  onTestFinished(() => {
    vi.unstubAllEnvs();
    server.close().closeAllConnections();
  });
  const { api, list } = await served([orderRun('committed')], { settings: { store: 's3://refusing/runs' } });
  expect(await list()).toMatchObject({ runs: [{ key: 'committed' }], problems: [expect.stringContaining('refusing')] });
  expect((await api('run', { run: 'committed' })).steps).toHaveLength(7);
});
