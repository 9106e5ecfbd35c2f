import { appendFileSync, existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { forgetRuns } from '../../../src/insight/forget.js';
import { endpointsOf } from '../../../src/insight/relabel/endpoint.js';
import { forgetInOutputs } from '../../../src/insight/relabel/forget.js';
import { relabel } from '../../../src/insight/relabel/relabel.js';
import { project } from '../../support/project.js';
import { provider } from '../../support/servers.js';
import { jsonLines, workspace } from '../interop/support.js';
import { agreeing, factsOf, failed, parcelOf, reply, rowsIn, user } from './support.js';

const RESUME = '.agenttel/relabel/resume.jsonl';
const rows = (path) => rowsIn(readFileSync(path, 'utf8'));

/** A project with a failed run for each parcel and one success, and a scripted server. */
async function setUp(parcels, script = agreeing) {
  const space = workspace();
  const before = process.cwd();
  process.chdir(space.folder);
  onTestFinished(() => process.chdir(before));
  const { runs } = await space.import({
    'shop.jsonl': jsonLines([...parcels.map(failed), { ...failed(0), reward: 1 }]),
  });
  const server = await provider(script);
  const run = (options) =>
    relabel({ refs: [], baseUrl: `${server.url}/v1`, model: 'writer', judgeModel: 'judge', ...options });
  return { ...space, ids: runs.map(({ header }) => header.run_id), requests: server.requests, run };
}

describe('stage three', () => {
  const goal = (confidence, text = 'Where is parcel 1?') => reply({ goal: text, confidence });
  const verdict = (agree, confidence = 0.9) => reply({ agree, confidence, reason: 'Too much.' });

  test.each([
    ['both are sure', [goal(0.51), verdict(true, 0.51)], 1],
    [
      'the JSON is in a fence',
      [{ text: `<think>{hm}</think>\`\`\`json\n${goal(0.9).text}\n\`\`\`` }, verdict(true)],
      1,
    ],
    ['the third attempt passes', [goal(0.5), goal(0.9), verdict(false), goal(0.9), verdict(true)], 3],
    ['the writer is never above the threshold', [goal(0.5), goal(0.1), goal(0.5)], undefined],
    [
      'the judge is unsure, says no, or is unclear',
      [goal(1), verdict(true, 0.5), goal(1), verdict(false), goal(1), verdict('yes')],
      undefined,
    ],
    ['the answers are of no use', [{ text: 'Sure!' }, goal(90), goal(1, 'deliver parcel 1 today')], undefined],
  ])('when %s', async (_, script, attempts) => {
    const { run, requests } = await setUp([1], script);
    const { labelled } = await run();
    expect(requests).toHaveLength(script.length);
    expect(rows(labelled.file).map(({ metadata }) => metadata.attempts)).toEqual(attempts ? [attempts] : []);
    expect([labelled.accepted, labelled.rejected]).toEqual(attempts ? [1, 0] : [0, 1]);
  });

  test("the writer hears why a goal was turned down, and the judge hears nothing of the writer's view", async () => {
    const { run, requests } = await setUp([1], [goal(0.9), verdict(false), goal(0.9), verdict(true)]);
    await run();
    expect(factsOf(requests[2]).turned_down).toEqual([
      { goal: 'Where is parcel 1?', reason: 'The judge disagreed. Too much.' },
    ]);
    expect(JSON.stringify(factsOf(requests[1]))).not.toMatch(/Deliver|0\.9/);
  });

  test('a refused run is reported while the others go on, and a model may take no temperature', async () => {
    const refuse = (message) => ({ status: 400, body: { error: { message } } });
    const { run, ids } = await setUp([1, 2], (request) => {
      if ('temperature' in request.body) return refuse('Unsupported: temperature');
      return parcelOf(request) === 1 ? refuse('Too long') : agreeing(request);
    });
    expect((await run()).labelled).toMatchObject({
      accepted: 1,
      refused: [{ run_id: ids[0], reason: '400 Too long' }],
    });
  });

  test('a key goes only to the host that it is for', () => {
    const keys = (choices, env) => Object.values(endpointsOf({ model: 'm', ...choices }, env)).map(({ key }) => key);
    const [local, other] = ['http://127.0.0.1:1/v1', 'http://127.0.0.1:2/v1'];
    expect(endpointsOf({ model: 'm' }, { OPENAI_API_KEY: 'a' })).toBeUndefined();
    expect(keys({ baseUrl: local }, { OPENAI_API_KEY: 'a' })).toEqual([undefined, undefined]);
    expect(keys({}, { OPENAI_API_KEY: 'a', OPENAI_BASE_URL: local })).toEqual(['a', 'a']);
    expect(keys({ baseUrl: local, judgeBaseUrl: other }, { AGENTTEL_RELABEL_API_KEY: 'b' })).toEqual(['b', undefined]);
  });
});

test('each shape is marked with its source, costs no further call, and leaves the runs alone', async () => {
  const { run, ids, requests, storedText } = await setUp([1]);
  const before = storedText();
  const [[sft], [dpo], [sharegpt]] = [await run(), await run({ format: 'dpo' }), await run({ format: 'sharegpt' })].map(
    ({ labelled }) => rows(labelled.file),
  );
  const original = failed(1).messages.slice(0, -1);
  const relabelled = original.with(1, user('Where is parcel 1?'));
  const metadata = {
    failure: 'wrong_result',
    model: 'writer',
    judge_model: 'judge',
    attempts: 1,
    confidence: 0.9,
    judge_confidence: 0.8,
  };
  const marks = { source_run_id: ids[0], label: 'model-labelled', metadata };
  expect(sft).toEqual({ ...marks, messages: relabelled, tools: failed(1).tools });
  expect(dpo).toEqual({ ...marks, chosen: relabelled, rejected: original, tools: failed(1).tools });
  expect(sharegpt).toMatchObject({
    ...marks,
    conversations: ['human', 'function_call', 'observation', 'gpt'].map((from) => ({ from })),
  });
  expect([requests.length, storedText()]).toEqual([2, before]);
  await run({ threshold: 0.6 });
  await run({ restart: true });
  expect(requests).toHaveLength(6);
});

test('after a failure of the endpoint it goes on where it was, also past a line that was cut off', async () => {
  const { run, requests } = await setUp([1, 2, 3], (request) =>
    request.index === 2 ? { status: 401 } : agreeing(request),
  );
  await expect(run({ concurrency: 1 })).rejects.toThrow(/writer at http:.* failed: 401.*it resumes/);
  expect([requests.length, existsSync('relabelled/sft.jsonl')]).toEqual([3, false]);
  appendFileSync(RESUME, '\n{"source_run_id":"x","ke');
  expect((await run()).labelled).toMatchObject({ accepted: 3, resumed: 1 });
  expect([(await run()).labelled.resumed, requests.length]).toEqual([3, 7]);
});

test('it writes over no run, and over no file of another kind', async () => {
  const { run, write, storedFiles } = await setUp([1]);
  await expect(run({ out: `store/${storedFiles()[0]}` })).rejects.toThrow('is among the runs');
  await expect(run({ out: write('mine.jsonl', '{"messages":[]}') })).rejects.toThrow(
    'holds something that relabel did not write',
  );
});

test('forgetting reaches every output and the resume file, however they were saved since', async () => {
  const { run, ids, write } = await setUp([1, 2]);
  await run();
  const behind = write('behind.jsonl', '');
  symlinkSync(behind, 'dpo.jsonl');
  await run({ format: 'dpo', out: 'dpo.jsonl' });
  writeFileSync(
    'relabelled/sft.jsonl',
    `\ufeff${readFileSync('relabelled/sft.jsonl', 'utf8').replaceAll('\n', '\r\n')}`,
    'utf16le',
  );
  appendFileSync(RESUME, `\n{"source_run_id":"${ids[0]}","label":{"goal":"Wh`);
  const files = [RESUME, 'relabelled/outcomes.jsonl', 'relabelled/sft.jsonl', 'dpo.outcomes.jsonl', 'dpo.jsonl'];
  const expected = files.map((path) => ({ path, rows: path === RESUME ? 2 : 1 }));
  expect(await forgetInOutputs(new Set([ids[0]]), { dryRun: true })).toEqual(expected);
  expect(await forgetInOutputs(new Set([ids[0]]), { dryRun: false })).toEqual(expected);
  for (const path of [...files, behind]) expect(rows(path).map((row) => row.source_run_id)).toEqual([ids[1]]);
});

test('the command stops after stage two with no endpoint, and resumes after it was killed', async () => {
  let running;
  const server = await provider((request) => {
    if (request.index === 2) running.child.kill('SIGKILL');
    return agreeing(request);
  });
  const folder = project({ 'shop.jsonl': jsonLines([1, 2].map(failed)) });
  await folder.agenttel('import shop.jsonl');
  expect(await folder.agenttel('relabel')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('2. Found 2 achievements in 2 runs'),
    stderr: expect.stringContaining('Stopped after stage two'),
  });
  folder.write({
    'agenttel.yml': `relabel: { base-url: "${server.url}/v1", model: writer, judge-model: judge, concurrency: 1 }`,
  });
  running = folder.start(process.execPath, [folder.cli, 'relabel'], {
    OPENAI_API_KEY: 'for-another-host',
    OPENAI_BASE_URL: '',
  });
  await running.closed;
  const { status, stdout } = await folder.agenttel('relabel --json');
  expect([status, JSON.parse(stdout).labelled]).toMatchObject([0, { accepted: 2, resumed: 1 }]);
  expect(server.requests.map(({ headers }) => headers.authorization)).toEqual(Array(5).fill(undefined));
});

test('`forget` reaches the outputs, and its receipt says so', async () => {
  const { run, ids } = await setUp([1, 2]);
  await run();
  const { cleared, problems } = await forgetRuns({ conversations: [ids[0]], subjects: [], runs: [] }, {});
  expect([problems, cleared]).toMatchObject([[], Array(3).fill({ what: '1 relabelled row' })]);
  expect(rows('relabelled/sft.jsonl').map((row) => row.source_run_id)).toEqual([ids[1]]);
});
