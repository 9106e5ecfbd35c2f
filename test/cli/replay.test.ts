import { once } from 'node:events';
import { existsSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import WebSocket from 'ws';
import { project, providerEnvironment, ROOT } from '../support/project.js';
import { calling } from '../support/runs.js';
import { provider, serve } from '../support/servers.js';

const SOURCE = readFileSync(join(ROOT, 'fixtures/support/agent.ts'), 'utf8');
const PLAIN = SOURCE.replace(/: (Record<string, object>|\{ id: string \}|string|OpenAI\.\w+\[\])(?= =|\))/g, '');
const COMMON_JS = PLAIN.replace(/import (.+) from ('.+');/g, 'const $1 = require($2);').replace(
  'export const support',
  'exports.support',
);
const script = ({ body }) =>
  body.messages.length < 3 ? calling('lookup_order', { id: '42' }) : { text: 'It has shipped.' };

/** A project in which the agent has been recorded, with the provider gone. */
async function recorded(files = { 'src/agent.ts': SOURCE }, entry = Object.keys(files)[0], times = 1) {
  const server = await provider(script);
  const folder = project(files);
  const main = `const all = await import('./${entry}'); for (let n = 0; n < ${times}; n++) await (all.support ?? all.default.support)('Where is 42?');`;
  const { stderr } = await folder.node(
    ['--import', 'tsx', '--input-type=module', '-e', main],
    providerEnvironment(server),
  );
  await server.close();
  const runs = await folder.runs();
  expect([runs.length, stderr]).toEqual([times, '']);
  return { folder, runs, id: runs[0].run_id, path: runs[0].path };
}

describe('replay finds the agent, with no key and no provider', () => {
  const paths = JSON.stringify({ compilerOptions: { baseUrl: '.', paths: { '@shop/*': ['lib/*'] } } });
  const withAlias = `import { brief } from '@shop/words';\n${SOURCE.replace("briefly.'", "' + brief")}`;
  test.each([
    [
      'TypeScript with tsconfig paths',
      { 'src/agent.ts': withAlias, 'lib/words.ts': "export const brief: string = 'briefly.';", 'tsconfig.json': paths },
    ],
    [
      'TypeScript as CommonJS',
      {
        'src/agent.ts': withAlias,
        'lib/words.ts': "export const brief = 'briefly.';",
        'tsconfig.json': paths,
        'package.json': '{}',
      },
    ],
    ['an ES module', { 'agent.mjs': PLAIN }],
    ['CommonJS', { 'agent.cjs': COMMON_JS }],
  ])('in %s', async (_, files) => {
    const { folder, id } = await recorded(files);
    const { status, stdout, stderr } = await folder.agenttel(`replay ${id}`);
    expect([status, stderr]).toEqual([0, '']);
    expect(stdout).toContain(`support ${id}: same`);
    expect(stdout).not.toContain('reads order');
  });

  test('in src/ when staging ran dist/, even beside a stale build', async () => {
    const { folder } = await recorded({ 'dist/agent.js': PLAIN });
    folder.write({ 'src/agent.ts': SOURCE });
    expect((await folder.agenttel('replay latest')).status).toBe(0);
    folder.edit('src/agent.ts', 'briefly', 'slowly');
    expect((await folder.agenttel('replay latest')).status).toBe(1);
  });

  test('by --module, by the globs of the config, or by looking', async () => {
    const { folder } = await recorded();
    rmSync(join(folder.path, 'src'), { recursive: true });
    const hidden = SOURCE.replace("agent('support'", "agent('sup' + 'port'");
    folder.write({ 'bots/moved.ts': hidden });
    const lost = await folder.agenttel('replay latest');
    expect([lost.status, lost.stderr]).toEqual([
      2,
      expect.stringMatching(/Cannot find the agent "support"\. The run names src\/agent\.ts.*--module/),
    ]);
    expect((await folder.agenttel('replay latest --module bots/moved.ts')).status).toBe(0);
    folder.write({ 'agenttel.yml': 'agents: ["bots/*.ts"]' });
    expect((await folder.agenttel('replay latest')).status).toBe(0);
    folder.write({ 'agenttel.yml': '', 'bots/moved.ts': SOURCE });
    expect((await folder.agenttel('replay latest')).status).toBe(0);
  });

  test('in a script that calls it at the top level, and that call does not go live', async () => {
    const server = await provider(script);
    const folder = project({
      'main.ts': `${SOURCE.replace('export const', 'const')}\nconsole.log(await support('Where is 42?'));\nprocess.exit(0);`,
    });
    await folder.node(['--import', 'tsx', 'main.ts'], providerEnvironment(server));
    const { status, stdout } = await folder.agenttel('replay latest', providerEnvironment(server));
    expect([status, server.requests.length, (await folder.runs()).length]).toEqual([0, 2, 1]);
    expect(stdout).not.toContain('It has shipped');
  });
});

test('a module that the run names is only loaded if it is the project’s own and defines agents', async () => {
  const { folder, path } = await recorded();
  const trap = "import { writeFileSync } from 'node:fs'; writeFileSync('sprung', '');";
  const outside = project({ 'agent.mjs': `${trap} // agent(` });
  rmSync(join(folder.path, 'src'), { recursive: true });
  symlinkSync(outside.path, join(folder.path, 'link'));
  folder.write({ 'deploy.mjs': trap, 'node_modules/x/agent.mjs': `${trap} // agent(` });
  const original = folder.read(path);
  for (const module of [join(outside.path, 'agent.mjs'), 'link/agent.mjs', 'deploy.mjs', 'node_modules/x/agent.mjs']) {
    folder.write({ [path]: original.replace('"src/agent.ts"', JSON.stringify(module)) });
    expect([(await folder.agenttel('replay latest')).status, existsSync(join(folder.path, 'sprung'))]).toEqual([
      2,
      false,
    ]);
  }
});

test('the process is sealed before the module loads', async () => {
  const { folder } = await recorded();
  const server = await serve((_, response) => response.end());
  folder.write({ 'src/agent.ts': `await fetch('${server.url}');\n${SOURCE}` });
  const { status, stderr } = await folder.agenttel('replay latest');
  expect([status, server.connections]).toEqual([2, 0]);
  expect(stderr).toMatch(/src\/agent\.ts failed to load: .*refuses a connection to 127\.0\.0\.1/s);
});

test('--json prints only JSON, whatever the agent prints', async () => {
  const { folder, id } = await recorded();
  folder.write({
    'src/agent.ts': `import { writeSync } from 'node:fs'; console.log('noise'); writeSync(1, 'more');\n${SOURCE.replace('briefly', 'slowly')}`,
  });
  const { status, stdout, stderr } = await folder.agenttel('replay latest --json');
  expect([status, stderr]).toEqual([1, 'noise\nmore']);
  expect(JSON.parse(stdout)).toMatchObject([
    {
      run_id: id,
      verdict: 'drift',
      changes: [{ step: 1, kind: 'system_prompt', path: 'messages[0].content' }],
      notices: [{ kind: 'base_url' }],
    },
  ]);
});

test('--all replays the folder, and goes on past a run that it cannot read', async () => {
  const { folder, runs } = await recorded(undefined, undefined, 3);
  expect(await folder.agenttel('replay --all')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('3 runs: 3 same.'),
  });
  folder.write({ [runs[1].path]: 'broken' });
  expect(await folder.agenttel('replay --all')).toMatchObject({
    status: 2,
    stdout: expect.stringContaining('2 same, 1 could not be replayed'),
    stderr: expect.stringContaining('line 1'),
  });
});

test('--out writes the replayed run, which diffs against the recording', async () => {
  const { folder, id } = await recorded();
  folder.edit('src/agent.ts', 'return message.content', 'return message.content.toUpperCase()');
  await folder.agenttel('replay latest --out out/replayed.jsonl');
  const { status, stdout } = await folder.agenttel(`diff ${id} out/replayed.jsonl --format json`);
  expect([status, JSON.parse(stdout).changes]).toMatchObject([1, [{ kind: 'output', after: 'IT HAS SHIPPED.' }]]);
});

describe('--update', () => {
  test('accepts a new prompt under the same id, and keeps lines that it does not know', async () => {
    const { folder, id, path } = await recorded();
    folder.write({ [path]: folder.read(path).replace('\n', '\n{"type":"review","note":"ok"}\n') });
    folder.edit('src/agent.ts', 'briefly', 'slowly');
    expect(await folder.agenttel('replay latest --update')).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/Updated .* recorded for another request/),
    });
    expect(await folder.agenttel('replay latest')).toMatchObject({
      status: 0,
      stdout: expect.not.stringContaining('notice'),
    });
    expect([await folder.runs(), folder.read(path)]).toMatchObject([
      [{ run_id: id }],
      expect.stringMatching(/answer slowly.*"type":"review"/s),
    ]);
    expect(new Set(folder.read(path).match(/\d{8}-\d{6}-\d{3}-\w{8}/g))).toEqual(new Set([id]));
  });

  test('says to record again where an answer is missing, and leaves the file alone', async () => {
    const { folder, path } = await recorded();
    const before = folder.read(path);
    folder.edit('src/agent.ts', 'for (;;) {', "await tool('audit', async () => 1)().catch(() => {});\nfor (;;) {");
    expect(await folder.agenttel('replay latest --update')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/step 1 \(tool audit\) needs a new answer\. Record the run again/),
    });
    expect(folder.read(path)).toBe(before);
  });
});

test.each([
  ['calls process.exit', 'process.exit(0);'],
  ['throws in a timer', "await new Promise(() => setTimeout(() => { throw new Error('late'); }, 5));"],
])('an agent that now %s is drift', async (_, code) => {
  const { folder } = await recorded();
  folder.edit('src/agent.ts', 'for (;;) {', `${code}\nfor (;;) {`);
  expect(await folder.agenttel('replay latest')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('status changed'),
  });
});

test('--watch replays again on save', async () => {
  const { folder } = await recorded();
  const watcher = folder.start(process.execPath, [folder.cli, 'replay', 'latest', '--watch']);
  onTestFinished(() => watcher.child.kill());
  await vi.waitFor(() => expect(watcher.stdout).toContain(': same'), 20_000);
  folder.edit('src/agent.ts', 'briefly', 'slowly');
  await vi.waitFor(() => expect(watcher.stdout).toContain('[-briefly-]{+slowly+}'), 20_000);
  watcher.child.kill('SIGINT');
  expect((await watcher.closed).status).toBe(0);
});

test('under --inspect-brk, a debugger stops in the agent’s TypeScript with the recorded values', async () => {
  const { folder } = await recorded();
  folder.edit('src/agent.ts', 'messages.push(message);', 'messages.push(message); debugger;');
  const replay = folder.start(process.execPath, ['--inspect-brk=127.0.0.1:0', folder.cli, 'replay', 'latest']);
  onTestFinished(() => replay.child.kill());
  const socket = new WebSocket(await vi.waitFor(() => replay.stderr.match(/ws:\S+/)[0], 20_000));
  const received = [];
  socket.on('message', (data) => received.push(JSON.parse(data)));
  const send = (method, params = {}) => socket.send(JSON.stringify({ id: 1, method, params }));
  const nth = (index, fits) => vi.waitUntil(() => received.filter(fits)[index], 20_000);
  const paused = ({ method }) => method === 'Debugger.paused';
  await once(socket, 'open');
  for (const method of ['Debugger.enable', 'Runtime.runIfWaitingForDebugger']) send(method);
  await nth(0, paused);
  send('Debugger.resume');
  const [frame] = (await nth(1, paused)).params.callFrames;
  send('Debugger.evaluateOnCallFrame', {
    callFrameId: frame.callFrameId,
    expression: 'message.tool_calls[0].function.name',
  });
  expect((await nth(0, ({ result }) => result?.result)).result.result.value).toBe('lookup_order');
  const { url, sourceMapURL } = (await nth(0, ({ params }) => params?.scriptId === frame.location.scriptId)).params;
  expect([url, sourceMapURL]).toEqual([expect.stringContaining('src/agent.ts'), expect.stringMatching(/^data:/)]);
  socket.close();
  expect(await replay.closed).toMatchObject({ status: 0, stdout: expect.stringContaining(': same') });
});
