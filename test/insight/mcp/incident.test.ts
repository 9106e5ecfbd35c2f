import { expect, test, vi } from 'vitest';
import { project, providerEnvironment } from '../../support/project.js';
import { calling } from '../../support/runs.js';
import { provider, serve } from '../../support/servers.js';
import { overHttp, overStdio } from './support.js';

const AGENT = `
import { agent, tool } from 'agenttel';
import OpenAI from 'openai';

const openai = new OpenAI();
const checkStock = tool('check_stock', async ({ sku }) => {
  const response = await fetch(process.env.STOCK_URL + '/' + sku);
  if (!response.ok) throw new Error('stock answered ' + response.status);
  return response.json();
});

export const shop = agent('shop', async (sku) => {
  console.log('asked about', sku);
  const messages = [{ role: 'user', content: sku }];
  const ask = async () => (await openai.chat.completions.create({ model: 'gpt-4o', messages })).choices[0].message;
  const message = await ask();
  const [call] = message.tool_calls;
  const stock = await checkStock(JSON.parse(call.function.arguments));
  messages.push(message, { role: 'tool', tool_call_id: call.id, content: JSON.stringify(stock) });
  return (await ask()).content;
});
`;

const TRAFFIC = `
import { shop } from './agent.js';
for (let index = 0; index < Number(process.argv[2]); index++) await shop('sku-' + (index % 3)).catch(() => {});
`;

const HANDLERS = `
import { appendFileSync } from 'node:fs';
console.log('handlers loaded');
export const actions = [{
  name: 'rollback',
  description: 'Goes back one version.',
  type: 'ROLLBACK',
  run({ id }: { id: string }) {
    console.log('rolling back');
    appendFileSync('done.txt', id);
    return 'Rolled back.';
  },
}];
`;

test('a client works an incident: health, the deployment as the cause, a replay, and the diff against a good run', async () => {
  const model = await provider(({ body: { messages } }) =>
    messages.length === 1 ? calling('check_stock', { sku: messages[0].content }) : { text: 'In stock.' },
  );
  let down = false;
  const stock = await serve((_, response) => response.writeHead(down ? 503 : 200).end('{"left":3}'));
  const shop = project({
    'agent.js': AGENT,
    'traffic.js': TRAFFIC,
    'agenttel.yml': 'slos:\n  answers: { operation-name: invoke_agent shop, target: 0.9 }\n',
  });
  const env = { ...providerEnvironment(model), STOCK_URL: `http://localhost:${stock.port}`, OTEL_SERVICE_NAME: 'shop' };
  const traffic = async (version, runs) =>
    expect((await shop.node(['traffic.js', runs], { ...env, AGENTTEL_DEPLOYMENT_VERSION: version })).status).toBe(0);

  await traffic('1.0.0', '12');
  const { call, errors, stderr } = await overStdio(shop, [], env);
  expect(await call('get_service_health', { format: 'json' })).toMatchObject({ service: 'shop', status: 'HEALTHY' });

  down = true;
  await traffic('1.1.0', '8');
  const liveCalls = model.requests.length + stock.requests.length;

  const health = await call('get_service_health', { format: 'json' });
  expect(health.status).toBe('CRITICAL');
  expect(health.operations[0]).toMatchObject({ name: 'invoke_agent shop', requests: 20, error_rate: 0.4 });
  expect(health.dependencies).toMatchObject([
    { name: 'localhost', state: 'degraded', error_rate: 0.4 },
    { name: '127.0.0.1', state: 'healthy', error_rate: 0 },
  ]);

  const incident = await call('get_incident_context', { operation_name: health.operations[0].name });
  expect(incident).toMatchObject({
    severity: 'CRITICAL',
    likely_cause: { type: 'deployment', change_id: 'deploy-1.1.0' },
    affected: { dependencies: [{ name: 'localhost' }] },
    playbook: { name: 'error-rate-spike-response' },
    runs: { same_input: true },
  });
  const { failing, good } = incident.runs;

  expect(await call('replay_run', { run: failing[0] })).toMatchObject({ run_id: failing[0], verdict: 'same' });
  const diff = await call('diff_runs', { before: good, after: failing[0] });
  expect(diff.verdict).toBe('drift');
  expect(diff.untrusted.changes[0]).toMatchObject({ kind: 'tool_result', name: 'check_stock' });
  expect(diff.untrusted.changes[0].after).toContain('stock answered 503');

  shop.edit('agent.js', 'const stock =', "return 'Try later.'; const stock =");
  expect((await call('replay_run', { run: failing[0] })).verdict).toBe('drift');

  const counted = await call('query_runs', { sql: 'SELECT status, count(*) AS n FROM runs GROUP BY 1 ORDER BY 1' });
  expect(counted.untrusted).toEqual([
    { status: 'failure', n: 8 },
    { status: 'success', n: 12 },
  ]);
  expect(model.requests.length + stock.requests.length).toBe(liveCalls);
  expect(stderr()).toContain('asked about');
  expect(errors).toEqual([]);
}, 240_000);

test('an operator approves from the command line, and what handlers print stays off the transport', async () => {
  const folder = project({ 'ops/handlers.ts': HANDLERS });
  const flags = ['--role', 'remediator', '--handlers', 'ops/handlers.ts', '--remediate'];
  const { call, errors, stderr } = await overStdio(folder, flags);
  const asked = { action_name: 'rollback', reason: 'Errors since 1.1.0.' };

  const { request_id, status } = await call('execute_remediation', { ...asked, approved_by: 'admin' });
  expect(status).toBe('pending');
  expect(JSON.parse((await folder.agenttel('mcp pending --json')).stdout)).toMatchObject([{ id: request_id }]);
  expect(() => folder.read('done.txt')).toThrow();

  expect((await folder.agenttel(`mcp approve ${request_id} --by on-call`)).status).toBe(0);
  expect(await call('execute_remediation', { ...asked, request_id })).toMatchObject({
    success: true,
    decided_by: 'on-call',
    untrusted: { message: 'Rolled back.' },
  });
  expect(folder.read('done.txt')).toBe(request_id);
  expect(folder.read('.agenttel/mcp/audit.jsonl').match(/(?<="status":")\w+/g)).toEqual([
    'pending',
    'approved',
    'started',
    'succeeded',
  ]);
  await vi.waitFor(() => expect(stderr()).toMatch(/handlers loaded\nrolling back/), 30_000);
  expect(errors).toEqual([]);
}, 240_000);

test('--http prints its address and a new token', async () => {
  const folder = project();
  const server = folder.start(process.execPath, [folder.cli, 'mcp', '--http', '--port', '0']);
  try {
    await vi.waitFor(() => expect(server.stderr + server.stdout).toMatch(/running.*\/mcp/s), 100_000);
    const { call } = await overHttp(server.stdout.trim(), /Token: (\S+)/.exec(server.stderr)[1]);
    expect((await call('get_executive_summary')).status).toBe('NO_DATA');
  } finally {
    server.child.kill();
  }
  expect((await server.closed).status).toBe(0);
}, 240_000);

test('requests that are piped in are answered before the server ends', async () => {
  const folder = project();
  const server = folder.start(process.execPath, [folder.cli, 'mcp']);
  const params = { name: 'query_runs', arguments: { sql: 'SELECT 1 AS one' } };
  server.child.stdin.end(`${JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'tools/call', params })}\n`);
  const { status, stdout } = await server.closed;
  expect(status).toBe(0);
  expect(JSON.parse(JSON.parse(stdout).result.content[0].text).untrusted).toEqual([{ one: 1 }]);
}, 240_000);

test('a server that is embedded in a recorded program does not record its own requests', async () => {
  const folder = project({
    'app.js': `import { createMcpServer } from 'agenttel/mcp';
      const { url, token } = await createMcpServer().listen({ port: 0 });
      console.log(url, token);`,
  });
  const app = folder.start(process.execPath, ['--import', 'agenttel/register', 'app.js']);
  try {
    await vi.waitFor(() => expect(app.stdout).toContain('\n'), 100_000);
    const { call } = await overHttp(...app.stdout.trim().split(' '));
    await call('list_runs');
    expect((await call('list_runs', { status: 'success' })).runs).toEqual([]);
  } finally {
    app.child.kill();
    await app.closed;
  }
}, 240_000);
