import { randomBytes } from 'node:crypto';
import { readdirSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { serialise } from '../../src/format/trajectory/writer.js';
import { project } from '../support/project.js';
import { APP, eventually, gateway, idsIn, runLines, spooled } from './support.js';

/** The server here only accepts uploads. What a bucket does with them is tested against Ceph. */
async function staging(after = '', files = {}, packages = []) {
  const gate = await gateway();
  const folder = project({ 'app.js': `${APP}\n${after}`, ...files }, packages);
  const env = { AGENTTEL_STORE: 's3://runs/staging', AGENTTEL_SPOOL_EXIT_SECONDS: '30', ...gate.env };
  const uploaded = () => gate.requests.map(({ url }) => url.split('/')[5]).sort();
  return { gate, folder, env, uploaded, run: (...args) => folder.node(['app.js', ...args], env) };
}

test.each([
  ['ends by itself', '', 0],
  ['calls process.exit()', 'process.exit(3);', 3],
  ['crashes', 'throw new Error("crash");', 1],
])('a script that %s has uploaded its runs', async (_, after, status) => {
  const { folder, run, uploaded } = await staging(after);
  const app = await run('one', 'fail');
  expect([app.status, uploaded(), spooled(folder)]).toEqual([status, idsIn(app), []]);
  expect(idsIn(app)).toHaveLength(2);
});

test('a bundled script, which has no file for the thread, has uploaded its runs too', async () => {
  const { folder, env, uploaded } = await staging(
    'await new Promise((resolve) => setTimeout(resolve, 1500)); await desk("late");',
    {},
    ['@aws-sdk/client-s3', 'zod', '@pydantic/genai-prices'],
  );
  const external = ['@*', 'zod', 'tsx', 'tsx/*'];
  await build({
    absWorkingDir: folder.path,
    entryPoints: ['app.js'],
    outfile: 'bundle.js',
    bundle: true,
    platform: 'node',
    format: 'esm',
    external,
  });
  const app = await folder.node(['bundle.js', 'one'], env);
  expect([app.stderr, uploaded(), idsIn(app).length]).toEqual(['', idsIn(app), 2]);
});

test('credentials that a host sets after its first run are used', async () => {
  const { gate, run, folder } = await staging(
    'await (await import("agenttel")).flush(); process.env.AWS_ACCESS_KEY_ID = "renewed";',
  );
  gate.fault = ({ headers }) => (headers.authorization.includes('renewed') ? undefined : 403);
  expect([(await run('one')).stderr, spooled(folder)]).toEqual([expect.stringMatching(/access was denied/), []]);
});

test('flush() has uploaded the runs before a process is frozen, and counts them in an outage', async () => {
  const after = `console.log(JSON.stringify(await (await import('agenttel')).flush())); process.kill(process.pid, 'SIGKILL');`;
  const { gate, run, uploaded } = await staging(after);
  const app = await run('one');
  expect([app.stdout, uploaded()]).toEqual([expect.stringContaining('{"unsent":0}'), idsIn(app)]);
  gate.fault = () => 503;
  expect((await run('one', 'two')).stdout).toContain('{"unsent":2}');
});

test('a store that never answers holds up neither the agent nor flush() with a timeout', async () => {
  const after = `console.log(JSON.stringify(await (await import('agenttel')).flush({ timeoutMs: 300 }))); process.exit(0);`;
  const { gate, folder, env } = await staging(after);
  gate.fault = () => 'hang';
  const app = await folder.node(['app.js', 'one'], { ...env, AGENTTEL_SPOOL_EXIT_SECONDS: '0' });
  expect(app).toMatchObject({ status: 0, stdout: expect.stringContaining('{"unsent":1}') });
  expect(spooled(folder)).toHaveLength(1);
});

test('after an outage the next start sends the rest, without making a run, and only to the same store', async () => {
  const { gate, folder, env, run, uploaded } = await staging();
  gate.fault = () => 503;
  const app = await run('one', 'two');
  expect([app.status, app.stderr]).toEqual([
    0,
    expect.stringMatching(/503.*2 runs could not be uploaded.*agenttel push/s),
  ]);
  expect(await folder.agenttel('push', env)).toMatchObject({ status: 2, stderr: expect.stringMatching(/2 runs left/) });
  await folder.run('git', ['init', '-q']);
  expect((await folder.run('git', ['status', '--short', '-uall'])).stdout).not.toContain('.agenttel');
  Object.assign(gate, { fault: () => undefined, requests: [] });
  const elsewhere = await folder.agenttel('push', { ...env, AGENTTEL_STORE: 's3://runs/other' });
  expect([elsewhere.stderr, uploaded()]).toEqual([expect.stringMatching(/holds runs for another store/), []]);
  await run();
  expect([uploaded(), spooled(folder)]).toEqual([idsIn(app), []]);
});

test.each([
  ['ends a host with no handler', '', { status: null, signal: 'SIGTERM', left: 1 }],
  [
    'is left to the handler of a host',
    'process.on("SIGTERM", () => process.exit(7));',
    { status: 7, signal: null, left: 0 },
  ],
])('SIGTERM %s', async (_, handler, expected) => {
  const { folder, env, uploaded } = await staging('', { 'host.js': `${handler}\nawait import('./app.js');` });
  const host = folder.start(process.execPath, ['host.js', 'hang'], env);
  await eventually(() => expect(idsIn(host)).toHaveLength(1));
  expect((await folder.agenttel('push', env)).stderr).toMatch(/1 run still being recorded/);
  host.child.kill('SIGTERM');
  const { status, child } = await host.closed;
  expect({ status, signal: child.signalCode, left: spooled(folder).length }).toEqual(expected);
  await folder.agenttel('push', env);
  expect(uploaded()).toEqual(idsIn(host));
});

test('a full spool keeps what it has, takes no more, and lets the agent go on', async () => {
  const text = randomBytes(5000).toString('hex');
  const { gate, folder, env } = await staging(`for (let i = 0; i < 30; i++) await desk('${text}');`);
  gate.fault = () => 503;
  const capped = { ...env, AGENTTEL_SPOOL_MAX_MB: '0.2', AGENTTEL_SPOOL_FOLDER: 'wait' };
  const app = await folder.node(['app.js'], capped);
  expect([idsIn(app).length, app.stderr.match(/limit of 0.2 MB/g).length]).toEqual([30, 1]);
  expect(app.stderr).toContain('its run is not recorded.');
  const kept = spooled(folder, 'wait');
  const sizes = kept.map((name) => statSync(join(folder.path, 'wait', name)).size);
  expect(sizes.slice(1).reduce((a, b) => a + b)).toBeLessThan(0.2 * 2 ** 20);
  expect(kept.join()).toContain(idsIn(app)[0]);
  await folder.node(['app.js'], capped);
  expect(spooled(folder, 'wait')).toEqual(kept);
});

test("another machine's open run is sent once its heartbeat stops, and a damaged file holds up no other", async () => {
  const { folder, env, run, gate, uploaded } = await staging();
  await run('one');
  gate.requests.length = 0;
  const spool = join('.agenttel/spool', readdirSync(join(folder.path, '.agenttel/spool'))[0]);
  const file = (id, state) => join(spool, `${id}.0123abcd-1-1.${state}.jsonl`);
  const open = (id) => serialise(runLines({ id, status: 'incomplete' }));
  folder.write({
    [file('a', 'done')]: 'not a run',
    [file('live', 'open')]: open('live'),
    [file('dead', 'open')]: open('dead'),
    [file('empty', 'open')]: '',
  });
  for (const id of ['dead', 'empty']) utimesSync(join(folder.path, file(id, 'open')), 1, 1);
  expect(await folder.agenttel('push', env)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/a\.0123abcd.* was not sent/),
  });
  expect(gate.requests.map(({ url }) => url.split('/')[3])).toEqual(['ids', 'runs']);
  expect([uploaded().includes('dead'), spooled(folder).length]).toEqual([true, 2]);
});

test('uploads carry the encryption settings, and a bad setting is named', async () => {
  const config = 's3:\n  encryption: aws:kms\n  kms-key-id: alias/runs\n  bucket-key: true\n  region: eu-north-1';
  const { gate, folder, env, run } = await staging('', { 'agenttel.yml': config });
  await run('one');
  expect(gate.requests[0].headers).toMatchObject({
    authorization: expect.stringContaining('/eu-north-1/'),
    'x-amz-server-side-encryption': 'aws:kms',
    'x-amz-server-side-encryption-aws-kms-key-id': 'alias/runs',
    'x-amz-server-side-encryption-bucket-key-enabled': 'true',
  });
  for (const [bad, message] of [
    [{ AGENTTEL_SAMPLE_RATE: '10%' }, /AGENTTEL_SAMPLE_RATE is "10%"\. Set it to a number from 0 to 1/],
    [{ AGENTTEL_S3_ENCRYPTION: 'kms' }, /one of AES256, aws:kms/],
    [{ AGENTTEL_S3_ENDPOINT: '127.0.0.1:1' }, /not a URL/],
    [{ AGENTTEL_STORE: 's3://runs/../up' }, /s3:\/\/bucket\/prefix/],
  ]) {
    expect(await folder.agenttel('list', { ...env, ...bad })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
  }
});

test('forget deletes from the spool even when the bucket cannot be reached, and says that it is not done', async () => {
  const { gate, folder, env, run } = await staging();
  gate.fault = () => 503;
  await run('ada', 'bob');
  const { status, stdout } = await folder.agenttel('forget --subject ada', env);
  expect([status, stdout]).toEqual([2, expect.stringMatching(/Deleted 1 run\n.*spool.*\nNot complete/)]);
  expect(spooled(folder).map((name) => folder.read(join('.agenttel/spool', name)).includes('"bob"'))).toEqual([true]);
});
