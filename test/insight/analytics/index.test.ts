import {
  appendFileSync,
  closeSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runQuery } from '../../../src/insight/analytics/query.js';
import { configured } from '../../support/runs.js';
import { call, enter, times } from './runs.js';

const INDEX = '.agenttel/index';
const indexFiles = () =>
  readdirSync(INDEX)
    .filter((name) => name !== '.gitignore')
    .map((name) => join(INDEX, name));
const withInput = (id, input) => ({ id, steps: [call({ input })] });

async function inputs(options = {}) {
  const rows = await runQuery('SELECT run_id, input_tokens FROM model_calls ORDER BY 1', options);
  return rows.map((row) => `${row.run_id}:${row.input_tokens}`);
}

test('only new and changed files are read, and an unchanged store leaves the index as it is', async () => {
  const { add } = enter(times(40, () => ({})));
  const batchesRead = async () => {
    const batches = [];
    await inputs({ onProgress: (done) => batches.push(done) });
    return batches;
  };
  expect(await batchesRead()).toEqual([16, 32, 40]);
  const before = indexFiles();
  expect(await batchesRead()).toEqual([]);
  expect(indexFiles()).toEqual(before);
  add({ id: 'z' });
  expect(await batchesRead()).toEqual([41]);
  expect(indexFiles()).toHaveLength(1);
  expect(await inputs()).toHaveLength(41);
});

test('after any additions, edits and deletions, each run counts once, from trajectories/ first', async () => {
  const change = fc.record({
    id: fc.constantFrom('a', 'b'),
    place: fc.constantFrom('trajectories', 'trajectories/copy', 'store'),
    input: fc.option(fc.integer({ min: 1, max: 9999 }), { freq: 3 }),
  });
  const { add } = enter([], { store: 'store' });
  const files = new Map();
  for (const { id, place, input } of fc.sample(change, { seed: 6, numRuns: 30 })) {
    if (input === null) rmSync(`${place}/${id}.jsonl`, { force: true });
    else add(withInput(id, input), place);
    files.set(`${place}/${id}`, input);
    const first = (run) =>
      files.get(`trajectories/${run}`) ?? files.get(`trajectories/copy/${run}`) ?? files.get(`store/${run}`);
    expect(await inputs()).toEqual(['a', 'b'].filter(first).map((run) => `${run}:${first(run)}`));
  }
});

test('nothing of a deleted run stays in the index', async () => {
  const { add } = enter([{ id: 'kept' }]);
  const path = add({ agent: 'Qx7-private' });
  const holds = () => indexFiles().some((file) => readFileSync(file).includes('Qx7-private'));
  await inputs();
  expect(holds()).toBe(true);
  rmSync(path);
  expect(await inputs()).toEqual(['kept:100']);
  expect(holds()).toBe(false);
});

test('a new price applies to runs that are indexed already', async () => {
  enter([{ steps: [call({ model: 'home-made', input: 1e6, output: 0 })] }]);
  const sql = 'SELECT cost_usd, unpriced_calls FROM runs';
  expect(await runQuery(sql)).toEqual([{ cost_usd: null, unpriced_calls: 1 }]);
  configured({ prices: { home: { input: 3, output: 4 } } });
  expect(await runQuery(sql)).toEqual([{ cost_usd: 3, unpriced_calls: 0 }]);
});

test('a damaged run is named every time, and the others count', async () => {
  const { add } = enter([{ id: 'good' }, { id: 'far', steps: [call({ ms: 1e15 })] }]);
  appendFileSync(add({ id: 'bad' }), 'oops\n');
  for (const _ of times(2, String)) {
    const problems = [];
    expect(await inputs({ onProblem: (problem) => problems.push(problem) })).toEqual(['good:100']);
    expect(problems).toEqual([
      expect.stringMatching(/bad\.jsonl, line 5/),
      expect.stringMatching(/far\.jsonl: it holds a time/),
    ]);
  }
});

test('a run counts the same with a byte-order mark, CRLF, UTF-16 or gzip', async () => {
  const { add } = enter();
  const forms = [
    (text) => `\ufeff${text}`,
    (text) => text.replaceAll('\n', '\r\n\r\n'),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    gzipSync,
  ];
  for (const form of forms) {
    const path = add({ agent: 'café' });
    writeFileSync(path, form(readFileSync(path, 'utf8')));
  }
  expect(await runQuery('SELECT agent, count(*) AS n FROM runs GROUP BY 1')).toEqual([{ agent: 'café', n: 4 }]);
});

function overwrite(path, from) {
  const file = openSync(path, 'r+');
  writeSync(file, Buffer.alloc(statSync(path).size - from, 7), 0, undefined, from);
  closeSync(file);
}

test.each([
  ['deleted', () => rmSync('.agenttel', { recursive: true })],
  ['emptied', () => writeFileSync(indexFiles()[0], '')],
  ['overwritten after its header', () => overwrite(indexFiles()[0], 3 * 4096)],
  ['in the way of a file', () => [rmSync(INDEX, { recursive: true }), writeFileSync(INDEX, '')]],
])('an index that is %s changes no answer', async (_, damage) => {
  enter([withInput('a', 1)]);
  await inputs();
  damage();
  expect(await inputs()).toEqual(['a:1']);
});

test('the index may be deleted again and again while it is being built', async () => {
  enter(times(20, () => ({})));
  expect(await inputs({ onProgress: () => rmSync(INDEX, { recursive: true, force: true }) })).toHaveLength(20);
});

test('several commands at once all answer, on a new index and on a stale one', async () => {
  const { add, agenttel } = enter(times(50, () => ({})));
  for (const expected of [50, 51]) {
    const commands = times(3, () => agenttel(['query', '--json', 'SELECT count(*) AS n FROM runs']));
    const [own, ...results] = await Promise.all([inputs(), ...commands]);
    expect(own).toHaveLength(expected);
    expect(results.map(({ stdout, stderr }) => stderr || JSON.parse(stdout))).toEqual(
      times(3, () => [{ n: expected }]),
    );
    add({});
  }
});
