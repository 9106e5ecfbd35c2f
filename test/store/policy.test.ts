import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import {
  GetBucketLifecycleConfigurationCommand,
  PutBucketLifecycleConfigurationCommand,
  PutBucketPolicyCommand,
} from '@aws-sdk/client-s3';
import { beforeEach, expect, test } from 'vitest';
import { ROOT } from '../support/project.js';
import { idsIn, inProject, NO_CEPH, newBucket, s3, versionsIn } from './support.js';

const manual = readFileSync(join(ROOT, 'docs/retention.md'), 'utf8');
const example = (word) => [...manual.matchAll(/```json\r?\n(.*?)```/gs)].find(([, json]) => json.includes(word))[1];

beforeEach(({ skip }) => skip(!process.env.CEPH_CONF, NO_CEPH));

test("the manual's bucket policy lets each role do its job and no other", { timeout: 300_000 }, async () => {
  const Bucket = await newBucket({ versioned: true });
  const folder = inProject(`s3://${Bucket}/staging`);
  const as = {};
  for (const role of ['recorder', 'developer', 'privacy']) {
    const user = ['--uid', role, '--display-name', role, '--access-key', role, '--secret-key', 'secret'];
    await promisify(execFile)('radosgw-admin', ['user', 'create', ...user]);
    as[role] = { ...folder.env, AWS_ACCESS_KEY_ID: role, AWS_SECRET_ACCESS_KEY: 'secret' };
  }
  const Policy = example('Statement').replaceAll('my-runs', Bucket).replaceAll('111122223333:role', ':user');
  await s3().send(new PutBucketPolicyCommand({ Bucket, Policy }));
  const denied = (action) => ({ status: 2, stderr: expect.stringMatching(new RegExp(`denied.*allow s3:${action}`)) });

  const [id] = idsIn(await folder.node(['app.js', 'ada'], as.recorder));
  expect(await folder.agenttel('list', as.recorder)).toMatchObject(denied('ListBucket'));
  expect((await folder.agenttel(`show ${id}`, as.developer)).status).toBe(0);
  expect(await folder.agenttel(`forget --run ${id}`, as.developer)).toMatchObject(denied('ListBucketVersions'));
  expect(await folder.agenttel(`show ${id}`, as.privacy)).toMatchObject(denied('GetObject'));
  expect(await versionsIn(Bucket)).toHaveLength(1);
  expect((await folder.agenttel('forget --subject ada', as.privacy)).status).toBe(0);
  expect(await versionsIn(Bucket)).toEqual([]);
});

test("the manual's lifecycle rule is one that a server takes", async () => {
  const Bucket = await newBucket();
  const LifecycleConfiguration = JSON.parse(example('Rules'));
  await s3().send(new PutBucketLifecycleConfigurationCommand({ Bucket, LifecycleConfiguration }));
  const { Rules } = await s3().send(new GetBucketLifecycleConfigurationCommand({ Bucket }));
  expect(Rules).toMatchObject([{ Expiration: { Days: 90 }, NoncurrentVersionExpiration: { NoncurrentDays: 1 } }]);
});
