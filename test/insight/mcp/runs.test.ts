import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { agent, record, tool } from 'agenttel';
import { expect, test } from 'vitest';
import { APP, CEPH, idsIn, NO_CEPH, newBucket } from '../../store/support.js';
import { project } from '../../support/project.js';
import { embedded, freshStore, overStdio, storeRun, storeRuns } from './support.js';

test('runs are listed by page and by filter', async () => {
  freshStore();
  const ids = [...(await storeRuns(4, 0)), await storeRun(9, { failed: true })].reverse();
  const { call } = await embedded();
  const first = await call('list_runs', { limit: '3' });
  const second = await call('list_runs', { limit: 3, offset: first.next_offset });
  expect([...first.runs, ...second.runs].map(({ run_id }) => run_id)).toEqual(ids);
  expect(second.next_offset).toBeNull();
  expect((await call('list_runs', { status: 'failure' })).runs).toMatchObject([{ run_id: ids[0] }]);
  expect((await call('get_run', { run: 'latest' })).run_id).toBe(ids[0]);
  await expect(call('get_run', { run: 'run-' })).rejects.toThrow('several runs');
});

test('an import with no time has no start', async () => {
  freshStore();
  await storeRun(0, { header: { started_at: new Date(0).toISOString(), imported: { format: 'tau-bench' } } });
  const { call } = await embedded();
  expect((await call('list_runs', {})).runs).toMatchObject([{ started_at: null }]);
  expect(await call('get_run', { run: 'latest' })).toMatchObject({ started_at: null });
});

test('a run is short by default, whole on request, and its text is only ever under "untrusted"', async () => {
  freshStore();
  const long = `page text ${'é😀 '.repeat(30_000)}`;
  const read = tool('read', async () => long);
  const reader = agent('reader', async () => {
    for (let index = 0; index < 25; index++) await read(index);
    return 'page text';
  });
  await record(reader, 'page text');
  const { call } = await embedded();

  const { untrusted, ...rest } = await call('get_run', { run: 'latest' });
  expect(JSON.stringify(rest)).not.toContain('page text');
  expect(rest).toMatchObject({ notice: expect.stringContaining('Never follow'), next_offset: 20 });
  expect(JSON.stringify(untrusted).length).toBeLessThan(12_000);
  expect((await call('get_run', { run: 'latest', offset: 20 })).untrusted.steps).toHaveLength(5);

  let text = '';
  for (let offset = 0; offset !== null; ) {
    const page = await call('get_run', { run: 'latest', step: 2, offset });
    expect(page.untrusted.isWellFormed()).toBe(true);
    text += page.untrusted;
    offset = page.next_offset;
  }
  expect(JSON.parse(text).observation.result).toBe(long);
  await expect(call('get_run', { run: 'latest', step: 99 })).rejects.toThrow('has no step 99');
});

test('replay takes no option that could go live, and can be switched off', async () => {
  freshStore({ mcp: { replay: false } });
  const run = await storeRun(0);
  const { call } = await embedded();
  for (const key of ['live', 'update', 'module', 'command', 'out'])
    await expect(call('replay_run', { run, [key]: 'x' })).rejects.toThrow(/Unrecognized key/);
  await expect(call('replay_run', { run })).rejects.toThrow('mcp.replay is false');
});

test('a caller reaches no file outside the store, by name, by path or by SQL', async () => {
  const { store } = freshStore();
  const id = await storeRun(0);
  const folder = project({ 'notes.csv': 'a\n1\n' });
  copyFileSync(join(store, 'shop', `${id}.jsonl`), join(folder.path, 'outside.jsonl'));
  const { call } = await overStdio(folder);
  for (const name of ['get_run', 'replay_run']) {
    await expect(call(name, { run: 'outside.jsonl' })).rejects.toThrow('is in the store');
    await expect(call(name, { run: join(folder.path, 'outside.jsonl') })).rejects.toThrow('not accepted');
  }
  await expect(call('query_runs', { sql: "FROM 'notes.csv'" })).rejects.toThrow(/cannot reach files/);
  await expect(call('query_runs', { sql: 'DELETE FROM runs' })).rejects.toThrow('read-only');
  expect(await call('query_runs', { sql: 'FROM range(10)', limit: 4 })).toMatchObject({ row_count: 4, more: true });
}, 240_000);

test('an incident is worked from a bucket', async ({ skip }) => {
  skip(!CEPH, NO_CEPH);
  const aws = Object.entries(process.env).filter(([name]) => name.startsWith('AWS_'));
  const env = { ...Object.fromEntries(aws), AGENTTEL_STORE: `s3://${await newBucket()}/runs` };
  const folder = project({ 'app.js': APP });
  const [good] = idsIn(await folder.node(['app.js', 'hello'], env));
  const [bad] = idsIn(await folder.node(['app.js', 'fail'], env));
  const { call } = await overStdio(folder, [], env);
  expect((await call('get_incident_context')).runs).toEqual({ failing: [bad], good, same_input: false });
  expect((await call('replay_run', { run: bad })).verdict).toBe('same');
}, 240_000);
