import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { DeleteObjectCommand, GetObjectCommand, HeadObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { beforeEach, expect, test, vi } from 'vitest';
import { startProvider } from '../../fixtures/provider/server.js';
import { holdCredentials } from '../../src/engine/replay/credentials.js';
import { serialise } from '../../src/format/trajectory/writer.js';
import { forgetRuns } from '../../src/insight/forget.js';
import { context } from '../../src/platform/context.js';
import { findRun } from '../../src/store/find.js';
import { pruneRuns } from '../../src/store/prune.js';
import { pullRun } from '../../src/store/pull.js';
import { putObject } from '../../src/store/s3/put-object.js';
import { project, providerEnvironment } from '../support/project.js';
import { configured } from '../support/runs.js';
import { allowDuringReplay } from '../support/seal-watch.js';
import {
  APP,
  CEPH,
  eventually,
  gateway,
  idsIn,
  inProject,
  listed,
  NO_CEPH,
  newBucket,
  runLines,
  s3,
  seed,
  spooled,
  versionsIn,
} from './support.js';

const T = Date.parse('2026-03-01T12:00:00Z');

beforeEach(({ skip }) => skip(!CEPH, NO_CEPH));

async function withBucket(options = {}, files = {}) {
  const Bucket = await newBucket(options);
  return { Bucket, folder: inProject(`s3://${Bucket}/staging`, files), gate: await gateway(CEPH) };
}

test('a lookup by id and the latest 20 take as many requests among 1,200 runs as among 30', {
  timeout: 300_000,
}, async () => {
  const { folder, gate } = await withBucket();
  const runs = (from, length) => Array.from({ length }, (_, index) => ({ time: T + (from + index) * 1000 }));
  const [oldest] = await seed(...runs(0, 29), { id: 'imported', time: T - 1 });
  const requests = async () => {
    const counts = [];
    for (const command of [
      `show ${oldest}`,
      `show ${oldest.slice(0, 15)}`,
      'show imported',
      'show latest',
      'list -n 20 --json',
      'list',
    ]) {
      gate.requests.length = 0;
      expect((await folder.agenttel(command, { ...folder.env, ...gate.env })).status).toBe(0);
      counts.push(gate.requests.length);
    }
    return counts;
  };
  expect(await requests()).toEqual([2, 4, 3, 2, 1, 21]);
  await seed(...runs(29, 1170));
  expect(await requests()).toEqual([2, 4, 3, 2, 1, 21]);
});

test('an outage in mid-upload leaves no part of an object, and the process sends the run when it is over', async () => {
  const { Bucket, folder, gate } = await withBucket({}, { 'server.js': `${APP}\nsetInterval(() => {}, 1000);` });
  gate.fault = () => 'cut';
  const server = folder.start(process.execPath, ['server.js', 'one', 'two'], { ...folder.env, ...gate.env });
  try {
    await eventually(() => expect(server.stderr).toMatch(/no whole answer came from .* Runs wait in/));
    expect([await versionsIn(Bucket), spooled(folder).length]).toEqual([[], 2]);
    expect((await findRun(idsIn(server)[0])).end.status).toBe('success');
    gate.fault = () => undefined;
    await eventually(() => expect(spooled(folder)).toEqual([]));
    expect((await listed()).sort()).toEqual(idsIn(server));
    expect(server.stderr.trim().split('\n')).toHaveLength(1);
  } finally {
    server.child.kill();
  }
});

test('what a process killed in mid-upload leaves is sent by push, once, with its unfinished run', async () => {
  const { Bucket, folder, gate } = await withBucket();
  gate.fault = () => 'hang';
  const app = folder.start(process.execPath, ['app.js', 'one', 'hang'], { ...folder.env, ...gate.env });
  await eventually(() => expect(gate.requests).not.toEqual([]));
  app.child.kill('SIGKILL');
  await app.closed;
  expect(await folder.agenttel('push', folder.env)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^Sent 2 runs/),
  });
  expect([spooled(folder), (await versionsIn(Bucket)).length]).toEqual([[], 2]);
  const { end, steps } = await findRun((await listed({ statuses: ['incomplete'] }))[0]);
  expect([end.status, steps[0].observation.result]).toEqual(['incomplete', 'hang']);
});

test('runs replay by id elsewhere with a profile, and --update needs a pull', async () => {
  const { folder, gate } = await withBucket();
  const [first, second] = idsIn(await folder.node(['app.js', 'one', 'two'], folder.env));
  const laptop = project({
    'app.js': APP,
    credentials: `[dev]\naws_access_key_id=${process.env.AWS_ACCESS_KEY_ID}\naws_secret_access_key=${process.env.AWS_SECRET_ACCESS_KEY}`,
    config: '[profile dev]\nregion=eu-west-3',
  });
  const files = { AWS_SHARED_CREDENTIALS_FILE: 'credentials', AWS_CONFIG_FILE: 'config', AWS_PROFILE: 'dev' };
  const unset = { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined, AWS_REGION: undefined };
  const env = { ...folder.env, ...gate.env, ...files, ...unset };
  expect((await folder.agenttel(`pull ${first}`, folder.env)).status).toBe(0);
  laptop.write({ 'trajectories/first.jsonl': folder.read(`trajectories/desk/${first}.jsonl`) });
  expect(await laptop.agenttel(`replay ${first} ${second}`, env)).toMatchObject({ status: 0 });
  expect(new Set(gate.requests.map(({ headers }) => headers.authorization.split('/')[2]))).toEqual(
    new Set(['eu-west-3']),
  );

  laptop.edit('app.js', 'return text;', 'return text + "!";');
  const refused = await laptop.agenttel(`replay ${second} --update`, env);
  expect([refused.status === 0, refused.stderr]).toEqual([false, expect.stringContaining('agenttel pull')]);
  await laptop.agenttel(`pull ${second} --name second`, env);
  expect((await laptop.agenttel(`replay ${second} --update`, env)).status).toBe(0);
  expect(laptop.read('trajectories/desk/second.jsonl')).toMatch(/"output":"\w+!"/);
});

test.each([
  ['a named profile', 'dev', 'profile dev'],
  ['the default profile', undefined, 'default'],
])(
  'a run is fetched with %s while a replay has sealed the process and set placeholders',
  async (_, profile, section) => {
    const { folder, gate } = await withBucket();
    const [id] = await seed({});
    const { AWS_ACCESS_KEY_ID: key, AWS_SECRET_ACCESS_KEY: secret } = process.env;
    const config = `config of ${section}`;
    folder.write({
      [config]: `[${section}]\nregion=eu-west-3\naws_access_key_id=${key}\naws_secret_access_key=${secret}`,
      'trajectories/a.jsonl': serialise(runLines()),
    });
    const unset = { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined, AWS_REGION: undefined };
    const env = {
      ...gate.env,
      ...unset,
      AWS_PROFILE: profile,
      AWS_CONFIG_FILE: config,
      AWS_SHARED_CREDENTIALS_FILE: 'none',
    };
    for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
    await findRun('a');
    // Here the store is meant to be read.
    allowDuringReplay(gate);
    const release = holdCredentials();
    context.seal = { setup: {}, onParked() {} };
    try {
      expect((await findRun(id)).header.run_id).toBe(id);
    } finally {
      context.seal = undefined;
      release();
    }
    expect(gate.requests[0].headers.authorization).toMatch(new RegExp(`=${key}/\\d+/eu-west-3/`));
  },
);

test('a program with no agenttel code is uploaded as it exits, and replays from the bucket', async () => {
  const script = `import OpenAI from 'openai';
    const { choices } = await new OpenAI().chat.completions.create({ model: 'gpt-4o', messages: [{ role: 'user', content: 'Hi' }] });
    console.log(choices[0].message.content);`;
  const { folder } = await withBucket({}, { 'plain.js': script });
  const provider = await startProvider([{ text: 'scripted' }, { text: 'scripted' }]);
  const env = { ...folder.env, ...providerEnvironment(provider) };
  await folder.node(['--import', 'agenttel/register', 'plain.js'], env);
  expect([spooled(folder), (await listed({ statuses: ['success'] })).length]).toEqual([[], 1]);
  const { stderr } = await folder.agenttel('record -- node plain.js', env);
  await provider.close();
  const [id] = await listed();
  expect(stderr).toContain(`agenttel replay ${id} -- node plain.js`);
  expect((await folder.agenttel(`replay ${id} -- node plain.js`, env)).status).toBe(0);
});

test('wrong credentials, none, and a missing bucket each get their own message', async () => {
  const { folder } = await withBucket();
  const none = { AWS_ACCESS_KEY_ID: '', AWS_SHARED_CREDENTIALS_FILE: 'none', AWS_CONFIG_FILE: 'none' };
  const noRoles = {
    AWS_CONTAINER_CREDENTIALS_FULL_URI: '',
    AWS_CONTAINER_CREDENTIALS_RELATIVE_URI: '',
    AWS_WEB_IDENTITY_TOKEN_FILE: '',
  };
  for (const [env, message] of [
    [{ AWS_SECRET_ACCESS_KEY: 'wrong' }, /refused the credentials \(SignatureDoesNotMatch\)\. Check AWS_ACCESS_KEY_ID/],
    [{ AWS_ACCESS_KEY_ID: 'nobody' }, /refused the credentials \(InvalidAccessKeyId\)/],
    [{ ...none, ...noRoles }, /no AWS credentials were found/],
    [{ AGENTTEL_STORE: 's3://no-such-bucket' }, /the bucket no-such-bucket does not exist at http.*Create it/],
  ]) {
    expect(await folder.agenttel('list', { ...folder.env, ...env })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
    expect(await folder.node(['app.js', 'one'], { ...folder.env, ...env })).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(message),
    });
  }
});

test('an unknown KMS key is named, although Ceph blames the access key', async () => {
  await withBucket();
  configured({ s3: { 'kms-key-id': 'no-such-key' } });
  await expect(seed({})).rejects.toThrow(/refused the KMS key no-such-key.*Check s3\.kms-key-id/);
});

test('runs and exports are compressed or sent in parts, and encrypted with the KMS key', {
  timeout: 180_000,
}, async () => {
  const big = randomBytes(33 * 1024 * 1024);
  const { Bucket } = await withBucket({}, { 'big.bin': big, 'small.csv': 'a,b' });
  configured({ s3: { 'kms-key-id': 'test-key' } });
  const [id] = await seed({ input: ['again '.repeat(10_000)] });
  const [Key] = await versionsIn(Bucket);
  const head = await s3().send(new HeadObjectCommand({ Bucket, Key }));
  expect(head).toMatchObject({ ServerSideEncryption: 'aws:kms', SSEKMSKeyId: 'test-key' });
  expect([head.ContentLength < 1000, (await findRun(id)).header.input[0].length]).toEqual([true, 60_000]);
  for (const [file, content] of [
    ['small.csv', Buffer.from('a,b')],
    ['big.bin', big],
  ]) {
    await putObject(`s3://${Bucket}/my exports/${file}`, file);
    const object = await s3().send(new GetObjectCommand({ Bucket, Key: `my exports/${file}` }));
    expect([content.equals(await object.Body.transformToByteArray()), object.SSEKMSKeyId]).toEqual([true, 'test-key']);
  }
});

test('forget deletes every version, also behind a delete marker, and no object that is not a run', async () => {
  const { Bucket } = await withBucket({ versioned: true });
  await seed({ subject: 'ada' }, { id: 'imported' });
  for (const Key of await versionsIn(Bucket)) {
    await s3().send(new PutObjectCommand({ Bucket, Key, Body: 'again' }));
    await s3().send(new DeleteObjectCommand({ Bucket, Key }));
  }
  const others = ['staging-2/runs/x.jsonl.gz', 'staging/runs/notes.txt'];
  for (const Key of others) await s3().send(new PutObjectCommand({ Bucket, Key, Body: 'x' }));
  expect(await listed()).toEqual([]);
  for (const request of [{ runs: ['imported'] }, { subjects: ['ada'] }]) {
    const receipt = await forgetRuns({ subjects: [], conversations: [], runs: [], ...request }, {});
    expect(receipt).toMatchObject({ deleted: [{ versions: 3 }], problems: [] });
  }
  expect(await versionsIn(Bucket)).toEqual(others);
});

test('an interrupted pull writes nothing, and an interrupted prune leaves whole runs and can be repeated', async () => {
  const { Bucket, gate } = await withBucket({ versioned: true });
  const ids = await seed(...Array.from({ length: 30 }, (_, index) => ({ time: T + index })));
  vi.stubEnv('AGENTTEL_S3_ENDPOINT', gate.url);
  gate.fault = ({ url }) => (url.includes('.jsonl.gz') ? 'cut' : undefined);
  await expect(pullRun(ids[0], {})).rejects.toThrow(/no whole answer came/);
  expect(existsSync('trajectories') ? readdirSync('trajectories') : []).toEqual([]);

  let deletions = 0;
  gate.fault = ({ method }) => (method === 'DELETE' && ++deletions > 10 ? 503 : undefined);
  const { deleted, problems } = await pruneRuns({ olderThan: '1d' }, {});
  expect([deleted.length, problems]).toEqual([10, [expect.stringMatching(/^20 runs could not be deleted.*503/)]]);
  const left = await listed();
  expect([...left, ...deleted.map(({ run_id }) => run_id)].sort()).toEqual(ids);
  for (const id of left) expect((await findRun(id)).end.status).toBe('success');
  gate.fault = () => undefined;
  await pruneRuns({ olderThan: '1d' }, {});
  expect(await versionsIn(Bucket)).toEqual([]);
});

test('push copies files and folders to the bucket', async () => {
  const { folder } = await withBucket();
  const ids = idsIn(await folder.node(['app.js', 'one', 'two']));
  const { sent } = JSON.parse((await folder.agenttel('push trajectories --json', folder.env)).stdout);
  expect(sent.map(({ run_id }) => run_id)).toEqual(ids);
  expect((await findRun(sent[0].path)).header.run_id).toBe(ids[0]);
  expect((await folder.agenttel(`push ${ids[0]}`, folder.env)).stderr).toMatch(/in the store already/);
});
