import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { IMPORTS } from '../fuzz/samples.js';
import { project } from '../support/project.js';
import { serve } from '../support/servers.js';
import { archive, chain, HEADER, MB, nested, SMALL_HEAP, step, withResult } from './files.js';

const MEMORY = /needs more memory than this process has.*--max-old-space-size=\d+/;
const DEPTH = 'nested deeper than the limit of 1,000 levels';
const SAME = '{"$base":"same"}';
const SLOW = 180_000;

const LOAD = `import { loadRun } from 'agenttel';
  const outcomes = {};
  for (const path of process.argv.slice(2)) {
    outcomes[path] = await loadRun(path).then(({ steps }) => \`\${steps.length} steps\`, (error) => \`\${error.code} \${error.message}\`);
  }
  console.log(JSON.stringify(outcomes));`;

/** Makes a sparse file, which takes no room on disk. */
function grow(folder, name, size) {
  folder.write({ [name]: '' });
  truncateSync(join(folder.path, name), size);
}

const filesOf = (cases) => Object.fromEntries(Object.entries(cases).map(([name, [content]]) => [name, content]));

async function expectLoaded(cases, prepare = (_) => {}) {
  const folder = project({ 'load.js': LOAD, ...filesOf(cases) });
  prepare(folder);
  const { status, stdout, stderr } = await folder.node(
    ['load.js', ...Object.keys(cases).map((name) => `./${name}`)],
    SMALL_HEAP,
  );
  expect([status, stderr]).toEqual([0, '']);
  const outcomes = JSON.parse(stdout);
  for (const [name, [, outcome]] of Object.entries(cases)) expect(outcomes[`./${name}`], name).toMatch(outcome);
  return Object.values(outcomes);
}

test('under a 512 MB heap, a trajectory past any limit is refused with the cause', { timeout: SLOW }, async () => {
  const cases = {
    file: ['', 'it is larger than the limit of 256 MB'],
    'gzip-bomb': [archive(HEADER, ['\n', 4096 * MB]), 'decompressed, it is larger than the limit of 256 MB'],
    line: [withResult('"', ['x', 128 * MB], '"'), 'line 2: it is larger than the limit of 128 MB'],
    lists: [withResult(nested(999)), `line 2: it is ${DEPTH}`],
    objects: [withResult(nested(200_000, '{"a":', '}')), `line 2: it is ${DEPTH}`],
    values: [withResult('[', ['0,', 10_000_000], '0]'), 'line 2: it holds more than the limit of 10 million values'],
    'same-bomb': [
      chain(['{"result":"', ['x', 4 * MB], '"}'], SAME, 3000),
      'line 2049: expanded, the run up to here is larger than the limit of 8 GB',
    ],
    'copy-bomb': [chain(['{"result":[', ['{},', 20_000], '0]}'], SAME, 3000), MEMORY],
    'error-bomb': [chain(['{"result":[', ['{"$type":"Error"},', 20_000], '0]}'], SAME, 100), MEMORY],
    'text-bomb': [
      chain(
        ['{"result":"', ['x', MB], '"}'],
        '{"result":{"$base":"text","head":500000,"text":"€","tail":500000}}',
        3000,
      ),
      MEMORY,
    ],
    'items-bomb': [
      chain(
        ['{"body":{"json":[', ['1,', 100_000], '0]}}'],
        '{"body":{"json":[{"$base":"items","from":0,"count":100000}]}}',
        3000,
      ),
      MEMORY,
    ],
    'frames-bomb': [
      archive(
        HEADER,
        ...step(1, ['{"body":{"frames":["', ['x', MB], '",[500000,"y",500000],', ['["y"],', 9000], '""]}}']),
      ),
      MEMORY,
    ],
    'indent-bomb': [
      archive(
        HEADER,
        ...step(1, [`{"body":{"indent":8,"json":${'['.repeat(990)}`, ['0,', 50_000], `0${']'.repeat(990)}}}`]),
      ),
      'line 2: expanded, it is larger than the limit of 256 MB',
    ],
    'dense-line': [withResult('[', ['{},', 4_000_000], '0]'), MEMORY],
    'bad-items': [archive(HEADER, ...step(1, ['{},"chunks":[', ['-1,', 2_000_000], '0]'])), 'line 2: "chunks.0"'],
  };
  const outcomes = await expectLoaded(cases, (folder) => grow(folder, 'file', 256 * MB + 1));
  for (const outcome of outcomes) expect(outcome).toMatch(/^BAD_TRAJECTORY .{0,400}$/);
});

test('under that heap, one within the limits is read, or refused for want of memory', { timeout: SLOW }, async () => {
  await expectLoaded({
    'wide-text': [withResult('"€', ['x', 50 * MB], '"'), '1 steps'],
    'longest-line': [withResult('"€', ['x', 127 * MB], '"'), MEMORY],
    deepest: [withResult(nested(998, '{"a":', '}')), '1 steps'],
    'blank-lines': [archive(HEADER, ['\n', 32 * MB]), '0 steps'],
    'long-conversation': [chain(['{"body":{"json":["', ['x', MB], '"]}}'], SAME, 2000), '2001 steps'],
  });
});

test('the deepest run that is read can be shown, diffed and exported', { timeout: SLOW }, async () => {
  const deep = (leaf) => withResult(nested(998, '{"a":', '}').replace('0', leaf));
  const folder = project({ 'a.jsonl': deep('1'), 'b.jsonl': deep('2') });
  const commands = ['show a.jsonl --full', 'diff a.jsonl b.jsonl', 'export a.jsonl --format atif'];
  const results = await Promise.all(commands.map((command) => folder.agenttel(command, SMALL_HEAP)));
  expect(results.map(({ status, stderr }) => [status, stderr])).toEqual([
    [0, ''],
    [1, ''],
    [0, ''],
  ]);
});

test('a run that is small only while it is shared is not spelled out', async () => {
  const folder = project({ 'a.jsonl': chain(['{"result":"', ['x', MB], '"}'], SAME, 1000) });
  for (const command of ['export a.jsonl --format atif', 'show a.jsonl --json', 'show a.jsonl --full']) {
    expect(await folder.agenttel(command, SMALL_HEAP)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/Cannot write .* out in full: expanded, it is larger than the limit of 256 MB/),
    });
  }
  expect(await folder.agenttel('show a.jsonl', SMALL_HEAP)).toMatchObject({ status: 0 });
});

test('a run in a bucket has the same limits, whatever length the server announces', { timeout: SLOW }, async () => {
  const block = Buffer.alloc(MB, ' ');
  const server = await serve((request, response) => {
    if (request.url.includes('bomb')) return response.end(archive(HEADER, ['\n', 4096 * MB]));
    const pour = () => response.write(block, (error) => error || pour());
    return pour();
  });
  const env = {
    ...SMALL_HEAP,
    AGENTTEL_S3_ENDPOINT: server.url,
    AWS_ACCESS_KEY_ID: 'dummy',
    AWS_SECRET_ACCESS_KEY: 'dummy',
    AWS_PROFILE: '',
  };
  const { stdout } = await project({ 'load.js': LOAD }).node(['load.js', 's3://runs/bomb', 's3://runs/endless'], env);
  expect(Object.values(JSON.parse(stdout))).toEqual([
    expect.stringContaining('s3://runs/bomb: decompressed, it is larger than the limit of 256 MB'),
    expect.stringContaining('s3://runs/endless: it is larger than the limit of 256 MB'),
  ]);
});

test('an import names each record that is past a limit, and keeps the others', { timeout: SLOW }, async () => {
  const good = (word) => `{"messages":[{"role":"user","content":"${word}"},{"role":"assistant","content":"ok"}]}`;
  const stored = (text) => archive(text).toString('hex');
  const definition = (hex) =>
    `{"scope":"http://127.0.0.1","path":"/","rawHeaders":{"content-encoding":"gzip"},"response":["${hex}"]}\n`;
  const turns = '{"role":"user","content":"a"},{"role":"assistant","content":"b"},'.repeat(20_000);
  const deep = nested(50_000, '{"a":', '}');
  const called = (args, content) =>
    JSON.stringify({
      messages: [
        { role: 'assistant', content: '', tool_calls: [{ id: 'c', function: { name: 'f', arguments: args } }] },
        { role: 'tool', tool_call_id: 'c', content },
      ],
    });
  const cases = {
    'bomb.jsonl.gz': [archive(`${good('a')}\n`, [' ', 4096 * MB]), 'more than the limit of 200 times its size'],
    'deep.jsonl': [`${good('b')}\n${nested(200_000)}\n${good('c')}`, `line 2: it is ${DEPTH}`],
    'deep.json': [`[\n${good('d')},\n${nested(200_000)}]`, `record 2: it is ${DEPTH}`],
    'dense.jsonl.gz': [archive(`${good('e')}\n[`, ['{},', 4_000_000], '0]'), MEMORY],
    'dense.har.gz': [archive('{\n"log":{"entries":[', ['{},', 4_000_000], '0]}}'), MEMORY],
    'wrapped.jsonl.gz': [archive('{"message":"{\\"a\\":[', ['{},', 4_000_000], '0]}"}'), MEMORY],
    'body.jsonl': [definition(archive(['x', 65 * MB]).toString('hex')), 'holds more than 64 MB'],
    'bodies.jsonl': [definition(stored('x'.repeat(8 * MB))).repeat(7), /a run is left out: it needs more memory/],
    'inner.jsonl': [
      `${called('{}', deep)}\n${called(deep, 'kept')}`,
      'line 1: openai: text in it holds JSON that is nested too deeply',
    ],
    'dots.jsonl': [
      JSON.stringify({
        ...IMPORTS.cloudwatch[1],
        attributes: { 'gen_ai.operation.name': 'chat', [`gen_ai.prompt.0${'.a'.repeat(50_000)}`]: 1 },
      }),
      DEPTH,
    ],
    'steps.jsonl': ['{"scope":"http://127.0.0.1","path":"/"}\n'.repeat(48_000), MEMORY],
    'turns.jsonl': [`{"messages":[${turns.slice(0, -1)}]}`, MEMORY],
  };
  const folder = project(filesOf(cases));
  const { status, stdout, stderr } = await folder.agenttel(['import', '--json', ...Object.keys(cases)], SMALL_HEAP);
  expect(status, stderr).toBe(2);
  const { runs, bad_records: bad } = JSON.parse(stdout);
  expect(runs).toHaveLength(6);
  for (const [name, [, problem]] of Object.entries(cases)) {
    const found = bad.filter(({ file }) => file === name).map(({ place, problem }) => `${place}: ${problem}`);
    expect(found, name).toEqual([expect.stringMatching(problem)]);
  }
});

test('evidence, a key, a config and a contract are refused past their limits', { timeout: SLOW }, async () => {
  const envelope = (payload, signatures = []) =>
    JSON.stringify({ payloadType: 'application/vnd.in-toto+json', payload: btoa(payload), signatures });
  const aliases = [...'abcdefghi'].map(
    (name, at, all) => `${name}: &${name} [${Array(9).fill(at ? `*${all[at - 1]}` : 'x')}]`,
  );
  const folder = project({
    bomb: archive([' ', 128 * MB]),
    'deep.json': nested(200_000),
    'dense.json': archive('[', ['{},', 4_000_000], '0]'),
    'payload.json': envelope(nested(200_000)),
    'signatures.json': envelope('{}', Array(101).fill({ sig: '' })),
    'deep.yml': `tags: ${nested(50_000)}`,
    'aliases.yml': aliases.join('\n'),
    'run.jsonl': HEADER,
  });
  grow(folder, 'large', 64 * MB + 1);
  await folder.agenttel('evidence keygen --out k');
  const config = (file) => ['list', { AGENTTEL_CONFIG_FILE: file }];
  for (const [[command, env], cause] of [
    [['evidence sign large --key k.key'], 'it is larger than the limit of 64 MB'],
    [['evidence sign bomb --key k.key'], 'decompressed, it is larger than the limit of 64 MB'],
    [['evidence sign deep.json --key k.key'], DEPTH],
    [['evidence sign dense.json --key k.key'], MEMORY],
    [['evidence sign payload.json --key k.key'], DEPTH],
    [['evidence sign signatures.json --key k.key'], /"signatures".*100/],
    [['evidence sign deep.json --key /dev/zero'], 'it is larger than the limit of 256 KB'],
    [config('bomb'), 'decompressed, it is larger than the limit of 256 KB'],
    [config('deep.yml'), /deep.yml, line 1: It is nested too deeply/],
    [config('aliases.yml'), /aliases.yml, line 1: Its aliases expand/],
    [['check run.jsonl --contract large'], 'it is larger than the limit of 256 KB'],
  ]) {
    const { status, stderr } = await folder.agenttel(command, { ...SMALL_HEAP, ...env });
    expect.soft([status, stderr], command).toEqual([2, expect.stringMatching(cause)]);
    expect.soft(stderr).not.toContain('not expected');
  }
});
