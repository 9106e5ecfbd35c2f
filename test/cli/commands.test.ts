import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { project, providerEnvironment } from '../support/project.js';
import { provider } from '../support/servers.js';

const AGENT = `import { agent, tool } from 'agenttel';
import OpenAI from 'openai';
const openai = new OpenAI();
const shout = tool('shout', async (text) => ({ text: text.toUpperCase(), at: new Date(0) }));
export const greeter = agent('greeter', async (content) => {
  const { choices } = await openai.chat.completions.create({ model: 'gpt-4o', messages: [{ role: 'user', content }] });
  return (await shout(choices[0].message.content)).text;
});`;

async function withRuns(...answers) {
  const server = await provider(answers.map((text) => ({ text, usage: { input: 1000, output: 500 } })));
  const folder = project({ 'agent.js': AGENT });
  await folder.node(
    [
      '--input-type=module',
      '-e',
      `import { greeter } from './agent.js'; for (let n = 0; n < ${answers.length}; n++) await greeter('Hi');`,
    ],
    providerEnvironment(server),
  );
  return { folder, runs: (await folder.runs()).reverse() };
}

test('list and show print what scripts rely on', async () => {
  const { folder, runs } = await withRuns('hello');
  const [{ run_id }] = runs;
  expect(runs).toEqual([
    {
      run_id,
      agent: 'greeter',
      status: 'success',
      started_at: expect.any(String),
      steps: 2,
      path: join('trajectories', 'greeter', `${run_id}.jsonl`),
    },
  ]);
  const shown = JSON.parse((await folder.agenttel('show latest --json')).stdout);
  expect(shown).toMatchObject({
    run_id,
    agent: 'greeter',
    status: 'success',
    input: ['Hi'],
    output: 'HELLO',
    spans: expect.any(Array),
    logs: expect.any(Array),
  });
  expect(shown.steps[0].observation).toMatchObject({
    model: 'gpt-4o',
    text: 'hello',
    tool_calls: [],
    finish_reason: 'stop',
    cost_usd: 0.0075,
    usage: {
      input_tokens: 1000,
      output_tokens: 500,
      cache_read_tokens: expect.toBeOneOf([0, null]),
      cache_write_tokens: null,
      reasoning_tokens: expect.toBeOneOf([0, null]),
    },
  });
  expect((await folder.agenttel('list')).stdout).toMatch(new RegExp(`${run_id} +greeter +success +2 `));
});

test('show prints a timeline, a span tree and the logs', async () => {
  const { folder } = await withRuns('hello');
  expect((await folder.agenttel('show latest')).stdout).toMatch(
    /1 {2}model {2}gpt-4o.*user: Hi.*→ hello.*2 {2}tool {3}shout.*Date\("1970.*output {2}"HELLO"/s,
  );
  expect((await folder.agenttel('show latest --spans')).stdout).toMatch(
    /^invoke_agent greeter .*\n├─ chat gpt-4o .*\n└─ agenttel\.agentic\.tool_call shout /m,
  );
  expect((await folder.agenttel('show latest --logs')).stdout).toMatch(/info +agent\.started.*agent\.run_completed/s);
});

test('recorded text never reaches the terminal as control characters', async () => {
  const { folder, runs } = await withRuns('plain', 'a\u001b[2J\u009b31m\u0007\r\u202eb');
  for (const command of [
    'show latest',
    'show latest --json',
    'show latest --logs',
    `diff ${runs[0].run_id} latest`,
    'list',
  ]) {
    expect((await folder.agenttel(command)).stdout.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
  }
});

test('diff exits 0 for the same behaviour and 1 for drift, in colour only when asked', async () => {
  const { folder, runs } = await withRuns('hello', 'hello', 'goodbye');
  expect((await folder.agenttel(`diff ${runs[0].run_id} ${runs[1].run_id}`)).status).toBe(0);
  const { status, stdout } = await folder.agenttel(`diff ${runs[0].path} latest`, { NO_COLOR: '' });
  expect([status, stdout]).toEqual([
    1,
    expect.stringMatching(
      /1\. step 1: model response changed at response\.text\n +"hello" → "goodbye".*tokens in 1,000 → 1,000.*cost \$0\.0075/s,
    ),
  ]);
  expect((await folder.agenttel(`diff ${runs[0].path} latest`, { NO_COLOR: '', FORCE_COLOR: '1' })).stdout).toContain(
    '\u001b[31m',
  );
});

test('a run is found by a prefix, by the name of its file, and in the store', async () => {
  const { folder, runs } = await withRuns('hello');
  const shown = async (ref, env) => JSON.parse((await folder.agenttel(`show ${ref} --json`, env)).stdout).run_id;
  const [{ run_id, path }] = runs;
  renameSync(join(folder.path, path), join(folder.path, 'trajectories/refund.jsonl'));
  expect([await shown('refund'), await shown(run_id.slice(0, 10))]).toEqual([run_id, run_id]);
  renameSync(join(folder.path, 'trajectories'), join(folder.path, 'elsewhere'));
  expect(await shown(run_id, { AGENTTEL_STORE: 'elsewhere' })).toBe(run_id);
});

describe('bad input exits 2 with the cause and the next step, and no stack', () => {
  const expectRefusal = async (pending, pattern) => {
    const { status, stderr } = await pending;
    expect([status, stderr]).toEqual([2, expect.stringMatching(pattern)]);
    expect(stderr).not.toMatch(/^\s+at /m);
  };

  test('for runs that are unknown, ambiguous or absent', async () => {
    const { folder, runs } = await withRuns('a', 'b');
    await expectRefusal(
      folder.agenttel('replay nope'),
      /No run "nope" is in trajectories\. If it is in a bucket, set AGENTTEL_STORE\. `agenttel list`/,
    );
    await expectRefusal(folder.agenttel('replay nope --json'), /No run "nope"/);
    await expectRefusal(
      folder.agenttel('show 2'),
      new RegExp(`ambiguous.*${runs[0].run_id}.*Give more of the id`, 's'),
    );
    await expectRefusal(folder.agenttel('diff latest missing.jsonl'), /There is no file missing\.jsonl/);
    await expectRefusal(folder.agenttel('replay'), /No run was named/);
    await expectRefusal(folder.agenttel('replay latest --frobnicate'), /unknown option/);
    await expectRefusal(project().agenttel('replay --all'), /no runs to replay/);
    const { stderr } = await project().agenttel('list', { AGENTTEL_STORE: 'mistyped' });
    expect(stderr).toContain('No runs yet in trajectories or mistyped.');
  });

  test('for a damaged or cut-off file, which can still be shown and diffed', async () => {
    const { folder, runs } = await withRuns('a', 'a');
    const text = folder.read(runs[1].path);
    folder.write({ [runs[1].path]: text.slice(0, text.indexOf('"role":"tool"')) });
    await expectRefusal(folder.agenttel('replay latest'), /is cut off in line \d+\. .*record it again/);
    expect(await folder.agenttel('show latest')).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/incomplete.*gpt-4o.*cut off/s),
    });
    expect((await folder.agenttel(`diff ${runs[0].run_id} latest`)).status).toBe(1);
    folder.write({ [runs[1].path]: text.replace('"role":"model"', '"role":"model"oops') });
    for (const command of ['show latest', `replay ${runs[1].run_id}`])
      await expectRefusal(folder.agenttel(command), /\.jsonl, line \d+: it is not valid JSON\. Restore/);
  });

  test.each([
    [
      'store: runs\ndiff:\n  ignroe: [a]\n',
      /agenttel\.yml, line 3: unknown key "diff\.ignroe"\. The nearest valid key is "ignore"/,
    ],
    ['agenttel:\r\n\r\n  stroe: x\r\n', /line 3: unknown key "stroe"\. The nearest valid key is "store"/],
    ['diff:\n  severity:\n    paramter: notice', /line 3: .*nearest valid key is "parameter"/],
    ['enabled: true\nagents: src', /line 2: "agents": expected array/],
    ['redact:\n  patterns:\n    - ok\n    - "("', /line 4: "redact\.patterns\.1": expected a regular expression/],
    ['store: a\n\tagents: b', /line [12]: /],
    ['agents:\n  - *.ts', /Quote a value/],
  ])('for the config %j', (config, pattern) =>
    expectRefusal(project({ 'agenttel.yml': config }).agenttel('list'), pattern),
  );
});

test('a config as people save it gives the same settings, and the environment outranks it', async () => {
  const { folder } = await withRuns('a');
  renameSync(join(folder.path, 'trajectories'), join(folder.path, 'läufe'));
  for (const content of [
    'store: läufe',
    '\uFEFFagenttel:\r\n  store: läufe\r\n  diff:\r\n',
    Buffer.from('\uFEFF\r\nstore: läufe\r\n', 'utf16le'),
  ]) {
    folder.write({ 'agenttel.yml': content });
    expect(await folder.runs()).toHaveLength(1);
  }
  expect((await folder.agenttel('list --json', { AGENTTEL_STORE: 'other' })).stdout).toBe('[]\n');
});

test('with an invalid config an agent runs unrecorded, and says why once', async () => {
  const folder = project({ 'agenttel.yml': 'redcat: {}' });
  const { stdout, stderr } = await folder.node([
    '--input-type=module',
    '-e',
    "import { agent } from 'agenttel'; const one = agent('one', async () => 1); console.log(await one(), await one());",
  ]);
  expect([
    stdout,
    stderr.match(/not being recorded.*"redact"/g).length,
    existsSync(join(folder.path, 'trajectories')),
  ]).toEqual(['1 1\n', 1, false]);
});

test('a killed process leaves its finished steps readable', async () => {
  const folder = project();
  await folder.node([
    '--input-type=module',
    '-e',
    "import { agent, tool } from 'agenttel'; await agent('doomed', async () => { await tool('one', async () => 1)(); process.kill(process.pid, 'SIGKILL'); })();",
  ]);
  expect(await folder.runs()).toMatchObject([{ status: 'incomplete', steps: 1 }]);
});

test('init writes a config, a test and a workflow, and overwrites nothing', async () => {
  const folder = project({ 'agenttel.yml': 'store: mine' });
  expect((await folder.agenttel('init')).stdout).toMatch(
    /kept +agenttel\.yml\ncreated test\/agenttel\.test\.mjs\ncreated \.github\/workflows\/agenttel\.yml/,
  );
  expect(folder.read('agenttel.yml')).toBe('store: mine');
  const fresh = project();
  await fresh.agenttel('init');
  fresh.write({ 'agenttel.yml': fresh.read('agenttel.yml').replace(/^# (?=[a-z]+:( \[|$)| {2})/gm, '') });
  expect([fresh.read('agenttel.yml'), (await fresh.agenttel('list')).status]).toEqual([
    expect.stringContaining('\n  paths:'),
    0,
  ]);
});

test('demo records, replays, shows drift, and suggests commands that work', async () => {
  const folder = project();
  const { status, stdout } = await folder.agenttel('demo', { TMPDIR: folder.path });
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/scripted provider.*: same.*drift, 1 change.*\[-briefly-\]\{\+cheerfully\+\}/s),
  ]);
  const [, demo] = stdout.match(/-C "(.+?)"/);
  expect((await folder.agenttel(['-C', demo, 'replay', 'latest', '--update'])).status).toBe(0);
});
