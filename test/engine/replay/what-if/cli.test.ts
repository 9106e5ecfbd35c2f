import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import WebSocket from 'ws';
import { project, providerEnvironment, ROOT } from '../../../support/project.js';
import { calling } from '../../../support/runs.js';
import { provider } from '../../../support/servers.js';

const SOURCE = readFileSync(join(ROOT, 'fixtures/support/agent.ts'), 'utf8');
const script = ({ body }) =>
  body.messages.length < 3
    ? calling('lookup_order', { id: '42' })
    : { text: body.messages[0].content.includes('rhyme') ? 'On its way, hooray.' : 'It has shipped.' };

async function recorded() {
  const server = await provider(script);
  const folder = project({ 'agent.ts': SOURCE });
  const env = providerEnvironment(server);
  await folder.node(
    ['--import', 'tsx', '--input-type=module', '-e', "await (await import('./agent.ts')).support('Where is 42?')"],
    env,
  );
  return { folder, server, env, run: (await folder.runs())[0] };
}

test('--set reads a file as people save it, and --out keeps a derived run', async () => {
  const { folder, run } = await recorded();
  folder.write({ 'lost.json': Buffer.from('\ufeff{"status":\r\n"lost"}\r\n', 'utf16le') });
  const result = await folder.agenttel('replay latest --set 2=@lost.json --fail 3=500 --out derived.jsonl');
  expect([result.status, result.stdout]).toEqual([1, expect.stringContaining('lost')]);
  expect(JSON.parse(folder.read('derived.jsonl').split('\n')[0]).derived).toMatchObject({
    parent: run.run_id,
    set: [2],
    fail: [{ step: 3, fault: '500' }],
  });
  expect((await folder.agenttel('replay derived.jsonl')).status).toBe(0);
  expect((await folder.agenttel('show derived.jsonl')).stdout).toContain(`derived from ${run.run_id}`);
});

test('bad flags get an error that names them', async () => {
  const { folder } = await recorded();
  folder.write({ 'old.json': Buffer.from('"Müller"', 'latin1') });
  for (const [flags, message] of [
    ['--set 2=@old.json', 'save it as UTF-8'],
    ['--set 2=lost', 'double quotes'],
    ['--set 2=@none.json', 'none.json'],
    ['--set 7=1', 'has no step 7'],
    ['--fail 2', 'takes a step and a value'],
    ['--fail 2=500 --update', 'cannot become the baseline'],
    ['--faults --live model', 'does not go with --live'],
    ['--repeat 2', 'Add --live model'],
    ['--live model --max-cost lots', 'US dollars'],
  ]) {
    const { status, stderr } = await folder.agenttel(`replay latest ${flags}`);
    expect([flags, status, stderr]).toEqual([flags, 2, expect.stringContaining(message)]);
  }
});

test('--faults prints a grid, and fails on a hang', async () => {
  const { folder, server } = await recorded();
  const { stdout, status } = await folder.agenttel('replay latest --faults');
  expect(stdout).toMatch(/^2 tool lookup_order +failed +failed +hung +failed +survived\*$/m);
  expect([status, stdout, server.requests.length]).toEqual([
    1,
    expect.stringContaining('15 faults: 9 survived, 5 failed, 1 hung.'),
    2,
  ]);
});

test('--faults --json escapes what a terminal would act on', async () => {
  const folder = project({
    'app.js': `import { agent, tool } from 'agenttel';
      export const app = agent('app', tool('look\\u009b2J', async () => 1));`,
  });
  await folder.node(['--input-type=module', '-e', "await (await import('./app.js')).app()"]);
  const { stdout } = await folder.agenttel('replay latest --faults --json --module app.js');
  expect(stdout).toContain('look\\u009b2J');
  expect(stdout).not.toContain('\u009b');
});

test('--live model takes the key from a .env file, and --update makes a baseline that replays', async () => {
  const { folder, server, env } = await recorded();
  folder.write({ '.env': 'OPENAI_API_KEY=from-dotenv' });
  folder.edit('agent.ts', 'answer briefly', 'answer in rhyme');
  folder.edit(
    'agent.ts',
    'const openai',
    "if (process.env.OPENAI_BASE_URL) process.loadEnvFile('.env');\nconst openai",
  );
  const live = { OPENAI_BASE_URL: env.OPENAI_BASE_URL };
  const repeated = await folder.agenttel('replay latest --live model --repeat 2 --max-cost 1', live);
  expect([repeated.status, repeated.stdout]).toEqual([
    0,
    expect.stringContaining('2 of 2  success  lookup_order (as recorded)'),
  ]);
  const updated = await folder.agenttel('replay latest --live model --update', live);
  expect([updated.status, updated.stdout]).toEqual([0, expect.stringContaining('hooray')]);
  expect(updated.stdout + updated.stderr).not.toContain('from the database');
  expect(server.requests.at(-1).headers.authorization).toBe('Bearer from-dotenv');
  await server.close();
  const after = await folder.agenttel('replay latest --json', { OPENAI_API_KEY: 'dummy', ...live });
  expect(JSON.parse(after.stdout)).toMatchObject([{ verdict: 'same', notices: [] }]);
});

test('--update keeps the baseline when the live model is down', async () => {
  const { folder, server, env, run } = await recorded();
  await server.close();
  const before = folder.read(run.path);
  const { status, stderr } = await folder.agenttel('replay latest --live model --from 1 --update', env);
  expect([status, stderr, folder.read(run.path)]).toEqual([
    1,
    expect.stringContaining('live model call of step 3 failed'),
    before,
  ]);
});

test('a program with no code change takes faults too', async () => {
  const server = await provider(() => ({ text: 'Hi.' }));
  const main =
    "import OpenAI from 'openai'; console.log((await new OpenAI().chat.completions.create({ model: 'm', messages: [] })).choices[0].message.content);";
  const folder = project({ 'main.js': main });
  await folder.agenttel('record -- node main.js', providerEnvironment(server));
  const { stderr } = await folder.agenttel([
    'replay',
    'latest',
    '--fail',
    '1=429',
    '--set',
    '1="Ahoy."',
    '--',
    'node',
    'main.js',
  ]);
  expect([stderr, server.requests.length]).toEqual([expect.stringContaining('Ahoy.'), 1]);
});

test('--step waits before each step', async () => {
  const { folder } = await recorded();
  const replay = folder.start(process.execPath, [folder.cli, 'replay', 'latest', '--step']);
  const shown = (text) => vi.waitFor(() => expect(replay.stderr).toContain(text), 30_000);
  await shown('Step 1: model gpt-4o-mini\n[Enter]');
  expect(replay.stderr).not.toContain('Step 2');
  replay.child.stdin.write('\n');
  await shown('Step 2: tool lookup_order [{"id":"42"}]');
  replay.child.stdin.write('p\n');
  await shown('Touring saddle');
  replay.child.stdin.write('c\n');
  expect([(await replay.closed).status, replay.stderr.includes('Step 3')]).toEqual([0, false]);
});

test('quitting --step ends the run before the step', async () => {
  const { folder } = await recorded();
  const replay = folder.start(process.execPath, [folder.cli, 'replay', 'latest', '--step', '--out', 'quit.jsonl']);
  replay.child.stdin.write('\nq\n');
  const { status, stdout } = await replay.closed;
  expect([status, stdout]).toEqual([1, expect.stringMatching(/1\. status changed.*step 2: step removed.*You quit/s)]);
  expect(stdout).not.toContain('step added');
  expect(JSON.parse((await folder.agenttel('show quit.jsonl --json')).stdout).steps).toHaveLength(1);
});

test("--break stops a debugger, with the agent's call on the stack", async () => {
  const { folder } = await recorded();
  const replay = folder.start(process.execPath, [
    '--inspect-brk=127.0.0.1:0',
    folder.cli,
    'replay',
    'latest',
    '--break',
    '2',
  ]);
  const socket = new WebSocket(await vi.waitFor(() => replay.stderr.match(/ws:\S+/)[0], 30_000));
  const [files, stops] = [new Map(), []];
  const send = (method) => socket.send(JSON.stringify({ id: 1, method }));
  socket.on('open', () => ['Debugger.enable', 'Runtime.runIfWaitingForDebugger'].map(send));
  socket.on('message', (data) => {
    const { method, params } = JSON.parse(data);
    if (method === 'Debugger.scriptParsed') files.set(params.scriptId, params.url);
    if (method !== 'Debugger.paused') return;
    if (params.reason !== 'Break on start')
      stops.push(params.callFrames.map(({ location }) => files.get(location.scriptId)));
    send('Debugger.resume');
  });
  await vi.waitFor(() => expect(replay.stdout).toContain(': same'), 40_000);
  socket.close();
  await replay.closed;
  expect(stops).toEqual([expect.arrayContaining([expect.stringContaining('agent.ts')])]);
});
