import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { project, providerEnvironment } from '../support/project.js';
import { provider } from '../support/servers.js';

const ASK = `import OpenAI from 'openai';
const openai = new OpenAI();
const ask = async (content) => {
  const messages = [{ role: 'system', content: 'Be brief. It is ' + new Date().toISOString() }, { role: 'user', content }];
  return (await openai.chat.completions.create({ model: 'gpt-4o', messages })).choices[0].message.content;
};
`;
const SCRIPT = `${ASK}
const first = await ask(process.argv[2] + Math.random());
await new Promise((resolve) => setTimeout(resolve, 20));
console.log(await ask(first));`;
const SERVER = `${ASK}
import http from 'node:http';
setInterval(() => {}, 50);
const server = http.createServer((request, response) => {
  if (request.url === '/health') return response.end('ok');
  if (request.headers.authorization !== 'Bearer letmein-12345') return response.writeHead(401).end();
  let body = '';
  request.on('data', (chunk) => { body += chunk; }).on('end', async () => {
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify({ answer: await ask(JSON.parse(body).question) }));
  });
}).listen(0, '127.0.0.1', () => console.log(server.address().port));`;

const echo = ({ body }) => ({ text: `re: ${body.messages[1].content}` });

describe('a script with no agenttel code', () => {
  test('is one run, which replays with its command', async () => {
    const server = await provider(echo);
    const folder = project({ 'app.js': SCRIPT });
    const recording = await folder.agenttel('record -- node app.js anna@one.example:', providerEnvironment(server));
    expect(recording).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^re: re: anna@one/),
      stderr: expect.stringContaining('recorded 1 run'),
    });
    const [run] = await folder.runs();
    expect([run, folder.read(run.path)]).toMatchObject([
      { agent: 'app', status: 'success', steps: 2 },
      expect.not.stringContaining('anna@'),
    ]);

    for (const command of ['node app.js', 'node app.js anna@one.example:']) {
      expect(await folder.agenttel(`replay ${run.run_id} -- ${command}`, providerEnvironment(server))).toMatchObject({
        status: 0,
        stdout: expect.stringContaining(': same'),
      });
    }
    expect((await folder.agenttel('replay latest -- node app.js other')).stdout).toContain('input changed');
    folder.write({ 'louder.js': `${SCRIPT}\nconsole.log('and more');` });
    expect((await folder.agenttel('replay latest -- node louder.js')).stdout).toContain(
      'output changed at output.stdout',
    );
    folder.edit('app.js', 'Be brief', 'Be kind');
    const { status, stdout } = await folder.agenttel('replay latest --json -- node app.js');
    expect([status, JSON.parse(stdout)[0].changes, server.requests.length]).toMatchObject([
      1,
      [{ kind: 'system_prompt' }],
      2,
    ]);
  });

  test.each([
    ['node --import', ['node', '--import', 'agenttel/register', 'app.js'], 'node app.js'],
    ['npm', ['agenttel', 'record', '--', 'npm', 'start'], 'npm start'],
    [
      'tsx',
      ['agenttel', 'record', '--', 'node', 'node_modules/tsx/dist/cli.mjs', 'app.ts'],
      'node node_modules/tsx/dist/cli.mjs app.ts',
    ],
  ])('is recorded and replayed through %s', async (_, [tool, ...args], command) => {
    const server = await provider(echo);
    const folder = project({
      'app.js': SCRIPT,
      'app.ts': SCRIPT,
      'package.json': '{ "type": "module", "scripts": { "start": "node app.js" } }',
    });
    await folder[tool](args, providerEnvironment(server));
    expect(await folder.runs()).toMatchObject([{ steps: 2 }]);
    expect(await folder.agenttel(`replay latest -- ${command}`)).toMatchObject({
      status: 0,
      stdout: expect.not.stringContaining('cannot be replayed'),
    });
  });

  test('needs its command from the user, and something to record', async () => {
    const server = await provider(echo);
    const folder = project({ 'app.js': SCRIPT, 'idle.js': '' });
    expect(await folder.agenttel('record -- node idle.js')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('Nothing was recorded'),
    });
    await folder.agenttel('record -- node app.js', providerEnvironment(server));
    expect(await folder.agenttel('replay latest')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('Give its command'),
    });
    expect(await folder.agenttel('replay latest -- no-such-program')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('Cannot run no-such-program'),
    });
  });
});

test('in a server, each request that calls a model is one run, which is sent to the server again', async () => {
  const models = await provider(echo);
  const folder = project({ 'server.js': SERVER });
  const staging = folder.start(
    process.execPath,
    [folder.cli, 'record', '--', 'node', 'server.js'],
    providerEnvironment(models),
  );
  onTestFinished(() => staging.child.kill());
  const url = `http://127.0.0.1:${await vi.waitUntil(() => staging.stdout.trim(), 20_000)}`;
  const post = async (question) =>
    (
      await fetch(`${url}/chat`, {
        method: 'POST',
        headers: { authorization: 'Bearer letmein-12345' },
        body: JSON.stringify({ question }),
      })
    ).json();
  await fetch(`${url}/health`);
  expect(await Promise.all([post('one'), post('bert@two.example')])).toEqual([
    { answer: 're: one' },
    { answer: 're: bert@two.example' },
  ]);
  // A run ends a few turns after its response, and a signal before that leaves it incomplete.
  await vi.waitFor(
    async () => expect((await folder.runs()).map(({ status }) => status)).toEqual(['success', 'success']),
    20_000,
  );
  staging.child.kill('SIGINT');
  await staging.closed;

  const runs = await folder.runs();
  expect(runs).toMatchObject([{ agent: 'server', status: 'success', steps: 1 }, { steps: 1 }]);
  expect(runs.map(({ path }) => folder.read(path)).join()).not.toMatch(/letmein|bert@/);
  const replay = (...flags) => folder.agenttel(['replay', '--all', ...flags, '--', 'node', 'server.js']);
  expect(await replay('--header', 'Authorization: Bearer letmein-12345')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('2 same'),
  });
  const refused = await replay();
  expect([refused.status, refused.stderr.match(/--header "authorization: …"/g)?.length]).toEqual([2, 1]);
  expect(models.requests).toHaveLength(2);
});
