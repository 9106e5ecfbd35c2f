import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { project, providerEnvironment, ROOT } from '../support/project.js';
import { calling } from '../support/runs.js';
import { provider } from '../support/servers.js';

const AGENT = readFileSync(join(ROOT, 'fixtures/support/agent.ts'), 'utf8');
const SUITE = `import { recordOnce } from 'agenttel/vitest';
import { describe, test } from 'vitest';
import { support } from './agent.js';

describe.concurrent('support', () => {
  for (const id of ['42', '43']) {
    test('finds order ' + id, async (context) => {
      const run = await recordOnce(context, support, id);
      context.expect(run).toHaveCalledTool('lookup_order', { id });
      context.expect(run).toMatchTrajectorySnapshot();
    });
  }
});`;
// The package is linked here, not installed, so vitest must be told to leave it to Node as it would otherwise.
const CONFIG = 'export default { test: { server: { deps: { external: [/\\/dist\\/src\\//] } } } };';
const script = ({ body: { messages } }) =>
  messages.length < 3
    ? calling('lookup_order', { id: messages[1].content })
    : { text: `Order ${messages[1].content} is fine.` };

function withVitest(files) {
  const folder = project({ 'agent.ts': AGENT, 'vitest.config.js': CONFIG, ...files }, ['vitest']);
  return { folder, vitest: (args, env) => folder.node(['node_modules/vitest/vitest.mjs', 'run', ...args], env) };
}

test('recordOnce records on first use, replays after that, fails under CI without a recording, and follows -u', async () => {
  const server = await provider(script);
  const { folder, vitest } = withVitest({ 'agent.test.ts': SUITE });
  expect(await vitest([], { CI: 'true', ...providerEnvironment(server) })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('CI never records'),
  });
  expect((await vitest([], providerEnvironment(server))).status).toBe(0);
  expect([readdirSync(join(folder.path, '__trajectories__/agent.test.ts')).length, server.requests.length]).toEqual([
    2, 4,
  ]);
  const snapshots = () => folder.read('__snapshots__/agent.test.ts.snap');
  expect(snapshots()).toMatch(/finds order 42 1`\] = `\n"support\("42"\).*finds order 43 1`\] = `\n"support\("43"\)/s);
  await server.close();
  expect((await vitest([], { CI: 'true' })).status).toBe(0);

  folder.edit('agent.ts', 'briefly', 'slowly');
  expect(await vitest([])).toMatchObject({ status: 1, stderr: expect.stringContaining('[-briefly-]{+slowly+}') });
  expect((await vitest(['-u'])).status).toBe(0);
  expect([snapshots(), (await vitest([], { CI: 'true' })).status]).toEqual([
    expect.stringContaining('answer slowly'),
    0,
  ]);

  const recordings = () => {
    const path = '__trajectories__/agent.test.ts';
    return readdirSync(join(folder.path, path)).map((name) => folder.read(`${path}/${name}`));
  };
  const before = recordings();
  folder.edit('agent.ts', 'messages.push(message);', 'message.explode();');
  const { status, stderr } = await vitest(['-u']);
  expect([status, recordings()]).toEqual([1, before]);
  expect(stderr).toContain('a success would become a failure');
  expect(stderr).not.toContain('vitest -u');
}, 120_000);

test('the test that init writes makes a test of each run, keeps their state apart, and fails when there is none', async () => {
  const server = await provider(script);
  const { folder, vitest } = withVitest({});
  await folder.agenttel('init');
  expect(await vitest([])).toMatchObject({ status: 1, stderr: expect.stringContaining('no runs in trajectories') });
  const counting = AGENT.replace("briefly.'", "briefly. Visitor ' + ++served");
  folder.write({ 'agent.ts': `let served = 0;\n${counting}\nawait support(process.argv[2]);` });
  for (const id of ['42', '43']) await folder.node(['--import', 'tsx', 'agent.ts', id], providerEnvironment(server));
  expect(await vitest([], providerEnvironment(server))).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('2 passed'),
  });
  expect(server.requests).toHaveLength(4);
  folder.edit('agent.ts', 'briefly', 'slowly');
  const { status, stderr } = await vitest([]);
  expect([status, stderr]).toEqual([1, expect.stringContaining('system prompt changed')]);
  expect(stderr).not.toContain('expected false');
}, 120_000);
