import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { serialise } from '../../../src/format/trajectory/writer.js';
import { Catalogue } from '../../../src/insight/viewer/catalogue.js';
import { startViewer } from '../../../src/insight/viewer/server.js';
import { project } from '../../support/project.js';
import { longRun, orderRun } from './scripted-runs.js';
import { save, served } from './served.js';

const textOf = (run) => serialise(run.lines);

test('only requests for a loopback name are answered, on any forwarded port', async () => {
  const { request, url } = await served([orderRun('one')]);
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  for (const path of ['/', '/api/runs']) {
    const status = async (host) => (await request(path, { headers: { host } })).status;
    for (const host of ['localhost:9000', '127.0.0.1', '[::1]:80']) expect(await status(host)).toBe(200);
    for (const host of ['example.test', 'localhost.example.test', '127.0.0.1.example.test:80', 'a@localhost'])
      expect(await status(host)).toBe(403);
  }
  expect((await request('/api/runs', { headers: { 'sec-fetch-site': 'cross-site' } })).status).toBe(403);
  expect((await request('/api/runs', { method: 'POST' })).status).toBe(405);
});

test('a request reads no file but a listed run', async () => {
  const files = { 'private.jsonl': textOf(orderRun('private', { question: 'keep out' })) };
  const { request, folder, list } = await served([orderRun('one')], { files });
  const [outside, inside] = ['private.jsonl', 'trajectories/one.jsonl'].map((name) => join(folder.path, name));
  symlinkSync(outside, join(folder.path, 'trajectories/link.jsonl'));
  expect((await list()).runs.map(({ key }) => key)).toEqual(['one']);
  rmSync(inside);
  symlinkSync(outside, inside);

  for (const ref of [
    outside,
    'private.jsonl',
    '../private',
    'private',
    'link',
    'one',
    'one~x',
    'latest',
    '',
    '__proto__',
    'a\0b',
  ]) {
    const run = encodeURIComponent(ref);
    for (const path of [
      `/api/run?run=${run}`,
      `/api/step?run=${run}&step=1`,
      `/api/diff?a=${run}&b=${run}`,
      `/../${run}`,
    ]) {
      const { status, body } = await request(path);
      expect([path, status]).toEqual([path, 404]);
      expect(body).not.toContain('keep out');
    }
  }
});

test('a file that is named on the command line opens beside a stored run with its id', async () => {
  const files = { 'elsewhere.jsonl': textOf(orderRun('one', { question: 'From elsewhere' })) };
  const { catalogue, api, list } = await served([orderRun('one')], { files });
  const [stored, named] = [await catalogue.add('on'), await catalogue.add('elsewhere.jsonl')];
  expect(stored).toBe('one');
  expect((await api('run', { run: stored })).input).toBe('Where is order 42?');
  expect((await api('run', { run: named })).input).toBe('From elsewhere');
  expect((await list()).runs.map(({ key }) => key).sort()).toEqual([stored, named]);
});

test('each of two files with one id is listed, and opens as itself', async () => {
  const { folder, api, list } = await served([orderRun('one')]);
  save(folder, orderRun('one', { question: 'The copy' }), 'a copy');
  const { runs } = await list();
  expect(runs.map(({ input }) => input).sort()).toEqual(['The copy', 'Where is order 42?']);
  for (const { key, input } of runs) expect((await api('run', { run: key })).input).toBe(input);
});

test('the list follows the folder, and names a damaged file beside the good ones', async () => {
  const { folder, list } = await served([orderRun('old'), orderRun('gone')]);
  expect((await list()).runs).toHaveLength(2);
  rmSync(join(folder.path, 'trajectories/gone.jsonl'));
  save(folder, orderRun('old', { question: 'Edited' }));
  save(folder, orderRun('new', { at: '2026-02-01T00:00:00Z' }));
  folder.write({ 'trajectories/bad.jsonl': 'not a run\n' });
  const { runs, problems } = await list();
  expect(runs.map(({ key, input }) => [key, input])).toEqual([
    ['new', 'Where is order 42?'],
    ['old', 'Edited'],
  ]);
  expect(problems).toEqual([expect.stringContaining('bad.jsonl, line 1')]);
});

test('a run looks the same however its file was saved', async () => {
  const text = textOf(orderRun('one', { question: 'Où est ma commande ?' }));
  const { folder, api } = await served([], { files: { 'trajectories/run.jsonl': text } });
  const expected = await api('run', { run: 'one' });
  expect(expected.input).toBe('Où est ma commande ?');
  for (const saved of [
    `\ufeff${text}`,
    text.replaceAll('\n', '\r\n\r\n'),
    Buffer.from(`\ufeff${text}`, 'utf16le'),
    gzipSync(text),
  ]) {
    folder.write({ 'trajectories/run.jsonl': saved });
    expect(await api('run', { run: 'one' })).toEqual(expected);
  }
});

test('what is sent for a run grows with its length, not with the history that each request repeats', async () => {
  const { request, api } = await served([longRun('short', 200), longRun('long', 400)]);
  const size = async (run) => (await request(`/api/run?run=${run}`)).body.length;
  expect((await size('long')) / (await size('short'))).toBeCloseTo(2, 1);
  expect((await api('step', { run: 'long', step: 399 })).messages).toHaveLength(2 + 2 * 199);
});

test('a port that is taken is passed over, or is an error if it was the only one', async () => {
  const taken = Number(new URL((await served()).url).port);
  await expect(startViewer(new Catalogue(), [taken])).rejects.toThrow(/EADDRINUSE.*Choose another --port/);
  const second = await startViewer(new Catalogue(), [taken, 0]);
  expect((await fetch(second.url)).status).toBe(200);
  await second.close();
});

test('the command prints the address of the run, serves it, and stops when it is interrupted', async () => {
  const folder = project();
  save(folder, orderRun('one'));
  const command = folder.start(process.execPath, [folder.cli, 'view', 'latest', '--port', '0']);
  try {
    await expect.poll(() => command.stdout, { timeout: 40_000 }).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/#\/run\/one\n$/);
    const run = await (await fetch(new URL('api/run?run=one', command.stdout))).json();
    expect(run.steps).toHaveLength(7);
  } finally {
    command.child.kill('SIGINT');
  }
  expect((await command.closed).status).toBe(0);
});

test.each([
  ['view nothing --port 0', 'No run "nothing"'],
  ['view --port 70000', '--port is "70000"'],
])('%s is an error', async (words, message) => {
  expect(await project().agenttel(words)).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
