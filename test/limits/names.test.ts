import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import { agent, loadRun, record, tool } from 'agenttel';
import { globSync } from 'tinyglobby';
import { expect, onTestFinished, test, vi } from 'vitest';
import { settings } from '../../src/config/settings.js';
import { serialise } from '../../src/format/trajectory/writer.js';
import { forgetRuns } from '../../src/insight/forget.js';
import { exportTo } from '../../src/insight/interop/export.js';
import { importRuns } from '../../src/insight/interop/import.js';
import { selectRuns } from '../../src/insight/interop/selection.js';
import { readContract } from '../../src/review/contract/schema.js';
import { pruneRuns } from '../../src/store/prune.js';
import { pullRun } from '../../src/store/pull.js';
import { searchRuns } from '../../src/store/search.js';
import { IMPORTS } from '../fuzz/samples.js';
import { jsonLines } from '../insight/interop/support.js';
import { inProject, runLines } from '../store/support.js';
import { project } from '../support/project.js';
import { expectFaithful } from '../support/runs.js';
import { serve } from '../support/servers.js';

const AGENTS = [
  '../../out',
  '/out',
  '..',
  '..\\..\\out',
  'C:\\out',
  '__proto__',
  'constructor',
  '.git',
  'nul',
  '\0\n',
  '😀'.repeat(300),
];
const IDS = ['../../out', '/out', '..', '.hidden', 'a/b', 'a\\b', 'a\n', '-rf', ''];
const POISON = '"__proto__":{"polluted":1},"constructor":{"prototype":{"polluted":1}}';

const filesIn = ({ path }) =>
  globSync('**', { cwd: path, dot: true, ignore: ['node_modules', 'package.json', 'app.js'] }).sort();
const RUN_IN = (folder) => new RegExp(`^${folder}/[^./][^/]*/\\d{8}-[\\w-]+\\.jsonl$`);

function expectUnpolluted() {
  expect([{}.polluted, [].polluted, (() => {}).polluted]).toEqual([undefined, undefined, undefined]);
}

test("no agent's name leads out of its folder in record, import, pull, export, prune or forget", async () => {
  const folder = inProject('a/b/store', { 'in.jsonl': '' });
  folder.write({
    'in.jsonl': jsonLines(
      AGENTS.map((name, id) => ({
        ...IMPORTS.atif[0],
        session_id: name,
        notes: `${id}`,
        agent: { name, version: '1' },
      })),
    ),
  });
  const recorded = [];
  for (const name of AGENTS) recorded.push(await record(agent(name, () => 1, { conversationId: name, tags: [name] })));
  const { runs: imported, bad_records: bad } = await importRuns(['in.jsonl']);
  expect([recorded.map((run) => run.agent), imported.map((run) => run.agent), bad]).toEqual([AGENTS, AGENTS, []]);
  for (const { run_id } of recorded) await pullRun(run_id, {});
  await exportTo('exported', await selectRuns({ refs: [] }), { format: 'atif' });

  const within = (pattern) => filesIn(folder).filter((file) => pattern.test(file)).length;
  const counts = [RUN_IN('a/b/store'), RUN_IN('trajectories'), /^exported\/[\w-]+\.json$/].map(within);
  expect(counts).toEqual([2 * AGENTS.length, AGENTS.length, 2 * AGENTS.length]);
  expect(within(/^(?!in.jsonl)/)).toBe(5 * AGENTS.length);

  await forgetRuns({ conversations: AGENTS.slice(0, 5), subjects: [], runs: [] }, {});
  await pruneRuns({ olderThan: '0s' }, {});
  expect([within(/^a\//), within(/^trajectories/), within(/^exported/)]).toEqual([
    0,
    AGENTS.length - 5,
    2 * AGENTS.length,
  ]);
  expectUnpolluted();
});

test('a file whose run id is a path is refused by every command, and nothing is written or deleted', async () => {
  const files = Object.fromEntries(
    IDS.map((id, at) => [`store/desk/${at}.jsonl`, serialise(runLines({ id, time: 0 }))]),
  );
  const folder = project({ ...files, 'out.jsonl': 'mine' });
  const before = filesIn(folder);
  const [first] = Object.keys(files);
  for (const command of [
    `pull ${Object.keys(files).join(' ')}`,
    `push ${Object.keys(files).join(' ')}`,
    `replay ${first} --update`,
    `export ${first} --format atif --out exported`,
    'prune --older-than 0s',
    `forget --run ${first}`,
  ]) {
    const { status, stdout, stderr } = await folder.agenttel(command, { AGENTTEL_STORE: 'store' });
    expect([status, stdout + stderr], command).toEqual([2, expect.stringContaining('"run_id"')]);
  }
  expect([filesIn(folder), folder.read('out.jsonl')]).toEqual([before, 'mine']);
});

test('--update and --out write where they are told, whatever the run names', async () => {
  const source = (word) => `import { agent } from 'agenttel'; export const a = agent('../../out', () => '${word}');`;
  const folder = project({ 'a.mjs': source('old') });
  await folder.node(['--input-type=module', '-e', "(await import('./a.mjs')).a()"]);
  const [path] = filesIn(folder).filter((file) => RUN_IN('trajectories').test(file));
  folder.write({ 'a.mjs': source('new') });
  expect((await folder.agenttel('replay latest --out copy.jsonl')).status).toBe(1);
  expect((await folder.agenttel('replay latest --update')).status).toBe(0);
  expect([filesIn(folder), folder.read(path)]).toEqual([
    ['a.mjs', 'copy.jsonl', path],
    expect.stringContaining('"new"'),
  ]);
});

test('neither the keys in a bucket nor the runs under them lead out of the project or the prefix', async () => {
  const folder = inProject('s3://runs/team');
  const key = (id, name = 'desk') => `team/runs/80299898-999999-999/${id}/${name}.success.0/0__.jsonl.gz`;
  const objects = {
    [key('..')]: runLines({ id: 'dots', time: 0 }),
    [key('../../../other')]: runLines({ id: 'other', time: 0 }),
    [key('19700101-000000-000-a', '~2e~2e~2f~2e~2e')]: runLines({
      id: '19700101-000000-000-a',
      time: 0,
      agent: '../..',
    }),
    [key('19700101-000000-000-b')]: runLines({ id: '../../out', time: 0 }),
  };
  const server = await serve(({ method, url }, response) => {
    const { pathname, searchParams } = new URL(url, 'http://127.0.0.1');
    if (method === 'DELETE') return response.writeHead(204).end();
    if (searchParams.has('versions')) return response.writeHead(501).end();
    if (!searchParams.has('prefix'))
      return response.end(serialise(objects[decodeURIComponent(pathname.slice('/runs/'.length))]));
    const keys = Object.keys(objects).filter((name) => name.startsWith(searchParams.get('prefix')));
    return response.end(
      `<ListBucketResult>${keys.map((name) => `<Contents><Key>${name}</Key></Contents>`).join('')}</ListBucketResult>`,
    );
  });
  const environment = {
    AGENTTEL_S3_ENDPOINT: server.url,
    AWS_ACCESS_KEY_ID: 'dummy',
    AWS_SECRET_ACCESS_KEY: 'dummy',
    AWS_PROFILE: '',
  };
  for (const [name, value] of Object.entries(environment)) vi.stubEnv(name, value);

  const [a, b] = ['a', 'b'].map((letter) => `19700101-000000-000-${letter}`);
  expect((await searchRuns({})).hits.map(({ entry }) => entry.run_id)).toEqual([b, a]);
  expect((await pullRun(a, {})).path).toMatch(RUN_IN('trajectories'));
  expect(relative(folder.path, (await loadRun(`s3://runs/${Object.keys(objects)[2]}`)).path)).toBe(
    `.agenttel/cache/${a}.jsonl`,
  );
  await expect(pullRun(b, {})).rejects.toThrow('"run_id"');
  await expect(loadRun('s3://runs/team/../other/run.jsonl.gz')).rejects.toThrow(/no place for runs/);
  await pruneRuns({ olderThan: '0s' }, {});
  const deleted = server.requests
    .filter(({ method }) => method === 'DELETE')
    .map(({ url }) => decodeURIComponent(url.split('?')[0]));
  expect(deleted.sort()).toEqual(
    Object.keys(objects)
      .slice(2)
      .map((name) => `/runs/${name}`),
  );
  expect(existsSync(join(folder.path, '../out.jsonl'))).toBe(false);
});

test('keys such as __proto__ stay data through a recording and its replay', async () => {
  const text = `{${POISON},"toString":1,"$base":"same","long":"${'x'.repeat(100)}"}`;
  const server = await serve((_, response) =>
    response.setHeader('__proto__', 'a').setHeader('constructor', 'b').end(text),
  );
  const echo = tool('__proto__', async (value) => value);
  const subject = agent('constructor', async (value) => {
    const post = async () =>
      (await fetch(`${server.url}/?__proto__=1&constructor=2`, { method: 'POST', body: text })).json();
    return [await echo(value), await echo(value), await post(), await post()].map((each) => JSON.stringify(each));
  });
  const run = await record(subject, JSON.parse(text));
  const { run: replayed } = await expectFaithful(run, subject);
  expect(replayed.output).toEqual(Array(4).fill(text));
  expect(Object.getPrototypeOf(run.steps[1].observation.result)).toBe(Object.prototype);
  expectUnpolluted();
});

test('in every object of a trajectory or of an import, they alter no object of ours', async () => {
  const folder = inProject('store');
  const poisoned = (text) => text.replace(/(?<=^|[:,[])\{"/gm, `{${POISON},"`);
  const run = await record(
    agent(
      'subject',
      tool('fail', async () => new Map([[1, new RangeError('No')]])),
    ),
  );
  folder.write({ 'run.jsonl': poisoned(folder.read(run.path)).replace(`"deployment":{${POISON},`, '"deployment":{') });
  const loaded = await loadRun('run.jsonl');
  expect([loaded.polluted, loaded.steps[0].polluted, loaded.output.get(1).polluted]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);

  for (const [format, records] of Object.entries(IMPORTS)) {
    // A list is read by the streaming parser, and lines by JSON.parse.
    folder.write({ 'lines.jsonl': poisoned(jsonLines(records)), 'list.json': poisoned(JSON.stringify(records)) });
    const [lines, list] = [await importRuns(['lines.jsonl']), await importRuns(['list.json'])];
    expect(lines.runs.length + lines.bad_records.length, format).toBeGreaterThan(0);
    expect(
      list.runs.map(({ run_id }) => run_id),
      format,
    ).toEqual(lines.runs.map(({ run_id }) => run_id));
  }
  expectUnpolluted();
});

test('in a config or a contract, they are unknown keys or plain names', () => {
  const poison = '{ __proto__: { polluted: 1 }, constructor: { prototype: { polluted: 1 } } }';
  const price = '{ input: 1, output: 1 }';
  const folder = project({
    'top.yml': poison,
    'merged.yml': `redact: { <<: ${poison} }`,
    'named.yml': `prices: { __proto__: ${price}, constructor: ${price} }`,
  });
  onTestFinished(() => void vi.unstubAllEnvs());
  const config = (name) => () => vi.stubEnv('AGENTTEL_CONFIG_FILE', join(folder.path, name)) && settings();
  for (const name of ['top.yml', 'merged.yml']) expect(config(name)).toThrow(/unknown key "(redact.)?constructor"/);
  expect(() => readContract(join(folder.path, 'top.yml'))).toThrow('unknown key "constructor"');
  const { prices } = config('named.yml')();
  expect([Object.getPrototypeOf(prices), prices.constructor]).toEqual([Object.prototype, { input: 1, output: 1 }]);
  expectUnpolluted();
});
