import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { project } from '../support/project.js';
import { provider, serve } from '../support/servers.js';

const source = (body, preamble = '') => `import fs from 'node:fs';
import net from 'node:net';
import { agent, tool } from 'agenttel';
const find = tool('find', async (id) => id);
${preamble}
export const desk = agent('desk', async (id) => { await find(id); ${body}; return find('last'); });`;

/** Two runs, recorded with all that the agent needs. */
async function recorded(body, preamble) {
  const server = await serve((_, response) => response.end('{}'));
  const folder = project({
    'app.js': source(body, preamble),
    'prompt.txt': 'Be brief.',
    'base.txt': server.url,
    'node_modules/extra/index.js': 'exports.word = 1;',
    'node_modules/sdk/index.js': `exports.start = () => {
      if (!process.env.ACME_API_KEY) throw new Error('The ACME_API_KEY environment variable is missing or empty.');
    };`,
  });
  const staging = { BASE: server.url, TENANT: 'north', REGIONS: 'eu,us', ACME_API_KEY: 'dummy-key', LIMITS: '{}' };
  const main = "import { desk } from './app.js'; await desk(1); await desk(2);";
  expect(await folder.node(['--input-type=module', '-e', main], staging)).toMatchObject({ status: 0 });
  const stored = async () => (await folder.runs()).map(({ path }) => folder.read(path));
  return { folder, server, stored };
}

test.each([
  [
    'an address',
    "await fetch(base + '/orders/' + id)",
    'BASE is',
    'const base = process.env.BASE, mode = process.env.MODE;',
  ],
  [
    'an address whose error is caught',
    "try { await fetch(process.env.BASE + '/a') } catch { return 'Sorry.' }",
    'BASE is',
  ],
  ['part of an argument', "await find('/' + process.env.TENANT + '/orders')", 'TENANT is'],
  [
    'a key in a body',
    "await fetch(base, { method: 'POST', body: JSON.stringify({ api_key: process.env.ACME_API_KEY, id }) })",
    'ACME_API_KEY is',
    "const base = fs.readFileSync('base.txt', 'utf8');",
  ],
  [
    'a key in a path',
    "await fetch(base + '/bot' + process.env.ACME_API_KEY + '/send')",
    'ACME_API_KEY is',
    "const base = fs.readFileSync('base.txt', 'utf8');",
  ],
  ['a list', "process.env.REGIONS.split(',')", 'REGIONS is'],
  ['JSON', 'JSON.parse(process.env.LIMITS)', 'LIMITS is'],
  ["an SDK's key", 'sdk.start()', 'ACME_API_KEY is', "import sdk from 'sdk';"],
  [
    'a key whose error is caught',
    "try { sdk.start() } catch { return 'Sorry.' }",
    'ACME_API_KEY is',
    "import sdk from 'sdk';",
  ],
  ["the app's own check", 'if (!process.env.BASE || !process.env.TENANT) process.exit(1)', 'BASE, TENANT are'],
])('a variable that is unset is exit 2, said once and never updated: %s', async (_, body, named, preamble) => {
  const { folder, stored } = await recorded(body, preamble);
  const before = await stored();
  const { status, stderr } = await folder.agenttel('replay --all --update --force');
  expect([status, stderr.match(/^agenttel: .*/gm), await stored()]).toEqual([
    2,
    [expect.stringContaining(`${named} not set`)],
    before,
  ]);
});

test.each([
  ['package', "await import('extra')", 'node_modules/extra', 'imports extra, which is missing'],
  ['file', "fs.readFileSync('prompt.txt')", 'prompt.txt', 'needs the file prompt.txt'],
])('so is a missing %s', async (_, body, path, cause) => {
  const { folder } = await recorded(body);
  rmSync(join(folder.path, path), { recursive: true });
  expect(await folder.agenttel('replay latest')).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
});

test.each([
  ['a crash beside optional variables', 'const { MODE, SUPPORT_URL } = process.env; ({}).order.id'],
  ['an address from a mistyped field', "process.env.MODE; await fetch({ base: 1 }.bsae + '/a')"],
  ['a lower default', "if (2 >= Number(process.env.MAX_TURNS ?? 1)) throw new Error('Too many turns.')"],
])('%s stays drift', async (_, edit) => {
  const { folder } = await recorded('');
  folder.write({ 'app.js': source(edit) });
  expect(await folder.agenttel('replay latest')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('status changed'),
  });
});

test('a warning about a variable is not blamed for a step that was removed', async () => {
  const { folder } = await recorded('');
  folder.write({ 'app.js': source("if (!process.env.AUDIT_URL) console.warn('AUDIT_URL is not set.'); return id") });
  expect((await folder.agenttel('replay latest')).status).toBe(1);
});

test('the library rejects, with a function or without', async () => {
  const { folder } = await recorded("await fetch(base + '/a')", 'const base = process.env.BASE;');
  const main = `import { replay } from 'agenttel';
    const say = (error) => console.log(error.code, error.message);
    await replay('latest').catch(say);
    await replay('latest', (await import('./app.js')).desk).catch(say);`;
  const { stdout } = await folder.node(['--input-type=module', '-e', main]);
  expect(stdout.match(/^CANNOT_REPLAY .* BASE is not set/gm)).toHaveLength(2);
});

test('a module that fails at import names the variables that it missed', async () => {
  const { folder } = await recorded('', "if (!process.env.TENANT) throw new Error('Not configured.');");
  expect(await folder.agenttel('replay latest')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/Not configured\.\nIt read TENANT, which is not set/),
  });
});

const reconnecting = (server) => `await new Promise(function connect(resolve) {
  net.connect(${new URL(server.url).port}, '127.0.0.1', resolve).on('error', () => setTimeout(connect, 100, resolve));
});`;

test('a module that waits on a connection is found out once for all its runs', async () => {
  const { folder, server } = await recorded('');
  folder.write({ 'app.js': source('', `console.error('loading'); ${reconnecting(server)}`) });
  const { status, stderr } = await folder.agenttel('replay --all --workers 1');
  expect([status, server.connections]).toEqual([2, 0]);
  expect(stderr).toMatch(/^loading\nagenttel: The top level of app\.js never .* refuses a connection to 127[^\n]*\n$/);
});

test('so is an agent that needs what its module was still waiting for', async () => {
  const { folder, server } = await recorded('');
  folder.write({ 'app.js': `${source('database.name')}\nconst database = ${reconnecting(server)}` });
  expect(await folder.agenttel('replay latest')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/needs database, but app\.js stopped .* refuses a connection/),
  });
});

test('a program says which variable it lacks, and why it never listens', async () => {
  const models = await provider(() => ({ text: 'Hello.' }));
  const program = (start = '') => `import http from 'node:http';
import net from 'node:net';
${start}
const server = http.createServer(async (_, response) => {
  const body = JSON.stringify({ model: 'gpt-4o', messages: [{ role: 'user', content: 'Hi' }] });
  const options = { method: 'POST', headers: { 'content-type': 'application/json' }, body };
  await fetch(process.env.GATEWAY + '/v1/chat/completions', options).then((answer) => answer.text(), () => response.writeHead(500));
  response.end();
}).listen(0, '127.0.0.1', () => console.log(server.address().port));`;
  const folder = project({ 'server.js': program() });
  const staging = folder.start('node', ['--import', 'agenttel/register', 'server.js'], { GATEWAY: models.url });
  onTestFinished(() => staging.child.kill());
  await fetch(`http://127.0.0.1:${await vi.waitUntil(() => staging.stdout.trim(), 20_000)}`);
  await vi.waitUntil(async () => (await folder.runs())[0]?.status === 'success', 20_000);

  const refusal = (text) => ({ status: 2, stderr: expect.stringMatching(text) });
  const replay = () => folder.agenttel('replay latest -- node server.js');
  expect(await replay()).toMatchObject(refusal(/GATEWAY is not set/));
  folder.write({ 'server.js': program(reconnecting(models)) });
  expect(await replay()).toMatchObject(refusal(/does not listen\. A replay refuses a connection/));
  folder.write({ 'server.js': 'setInterval(() => {}, 1000);' });
  expect(await replay()).toMatchObject(refusal(/does not listen\. It did nothing/));
});
