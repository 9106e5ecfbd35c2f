// What each page leaves to its reader, and the checks that go beyond those of checks.ts.
//   files:  stand-ins for the reader's own code and data.
//   blocks: by words that the block holds, a check in place of `usual()`, which it may call.
import { copyFileSync, cpSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { expect, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { trial } from '../../insight/interop/support.js';
import { ROOT } from '../../support/project.js';
import { serve } from '../../support/servers.js';
import { commandsOf } from './blocks.js';
import { ANSWER, asking, COMMIT, EXAMPLE_ID } from './example-project.js';

/** Blocks that are not run here, by words that they hold, with the reason. */
export const NOT_RUN = {
  'npm start ': 'It is for a clone. CI runs the same demo and tests.',
  'aws s3api put-bucket-policy': 'It needs the AWS command line and an account.',
  'aws s3api put-bucket-lifecycle': 'It needs the AWS command line and an account.',
  '"Version": "2012-10-17"': 'test/store/policy.test.ts applies this block to Ceph.',
  '"ID": "agenttel-retention"': 'test/store/policy.test.ts applies this block to Ceph.',
  'the entry points': 'It is a diagram. The linter checks the order of the storeys.',
  '<prefix>/runs/<countdown>': 'It is a pattern. test/store checks the keys.',
};

/** A block that defines an agent: a call of it gives this answer, and its run replays. */
const called =
  (call, answer) =>
  async ({ reader, usual, file }) => {
    await usual();
    const code = `import { ${call.split('(')[0]} } from './${file}'; console.log(await ${call});`;
    expect(await reader.script(code)).toContain(answer);
    await reader.sh('npx agenttel replay latest');
  };

/** A block that sets up stubs: the agent then gets its answer without the model. */
async function stubbed({ reader, usual, file }) {
  await usual();
  const asked = reader.model.requests.length;
  const code = `await import('./${file}'); console.log(await (await import('./support.js')).support('Where is order 42?'));`;
  expect([await reader.script(code), reader.model.requests.length]).toEqual([expect.stringContaining(ANSWER), asked]);
}

/** Starts an MCP server, and gives a function that calls its tools. */
async function mcp(reader, command, args) {
  const client = new Client({ name: 'reader', version: '1' });
  await client.connect(
    new StdioClientTransport({ command, args, cwd: reader.path, env: reader.env, stderr: 'ignore' }),
  );
  onTestFinished(() => client.close());
  return async (name, input) => JSON.parse((await client.callTool({ name, arguments: input })).content[0].text);
}

async function remediator(reader, handlers) {
  const call = await mcp(reader, 'npx', `agenttel mcp --role remediator --handlers ${handlers} --remediate`.split(' '));
  return (more) => call('execute_remediation', { action_name: 'use_cache', reason: 'Stock is down.', ...more });
}

const collector = () => serve((_, response) => response.setHeader('content-type', 'application/json').end('{}'));
const urls = ({ requests }) => requests.map(({ url }) => url);

export const PLANS = {
  'README.md': {
    empty: true,
    blocks: {
      async 'drift, 1 change'({ reader, usual }) {
        await reader.sh('npx agenttel demo', { TMPDIR: join(reader.path, '..') });
        await usual();
      },
      // The second command, with the git URL, has a test of its own in install.test.ts.
      async 'npm install ./'({ reader, code, tarball }) {
        rmSync(join(reader.path, 'node_modules'));
        copyFileSync(tarball, join(reader.path, basename(tarball)));
        await reader.sh('npm init -y');
        await reader.sh(commandsOf(code)[0]);
      },
      async '// support.test.ts'({ reader, usual }) {
        await usual();
        expect(await reader.sh('npx vitest run', { OPENAI_API_KEY: undefined })).toContain('2 passed');
        reader.edit('support.ts', 'briefly', 'cheerfully');
        expect(await reader.sh('npx agenttel replay latest # exit 1')).toContain('system prompt changed');
      },
    },
  },
  'docs/example.md': {
    before: (reader) => cpSync(join(ROOT, 'trajectories'), join(reader.path, 'trajectories'), { recursive: true }),
  },
  'docs/frameworks.md': {
    files: {
      'weather.ts': `import { tool } from 'ai'; import { z } from 'zod';
        export const weather = tool({ inputSchema: z.object({ id: z.string() }), execute: async () => 'Sunny' });`,
    },
    blocks: { '// assistant.ts': called("assistant('Is it warm?')", ANSWER) },
  },
  'docs/import-export.md': {
    files: {
      'logs/chat.json': JSON.stringify({ messages: trial(1).traj }),
      'gpt-4o-airline.json': JSON.stringify([trial(2)]),
      'policy.md': 'Help with parcels.',
      'systems.js': 'export const schemas = []; export const systems = { find_parcel() { throw new Error(); } };',
    },
    before: (reader) => reader.sh('npx agenttel export latest --format otlp --out trace.json'),
    blocks: {
      async '--endpoint'({ reader, usual }) {
        const server = await collector();
        reader.blanks['http://localhost:4318'] = server.url;
        await usual();
        expect(urls(server)).toContain('/v1/traces');
      },
    },
  },
  'docs/limits.md': {
    blocks: {
      async 'big.jsonl'({ reader, usual }) {
        const [header] = reader.read('trajectories/support/order-42.jsonl').split('\n');
        reader.write({ 'big.jsonl': `${header}\n{"type":"lists","lists":[${'[],'.repeat(1_800_000)}[]]}\n` });
        await reader.sh('npx agenttel show big.jsonl 2>&1 # exit 2', { NODE_OPTIONS: '--max-old-space-size=512' });
        await usual();
      },
    },
  },
  'docs/mcp.md': {
    files: { 'ops/on-call.js': "export const askOnCall = async (request) => ({ yes: true, name: 'on-call' });" },
    before: (reader) => reader.sh('export PAGER_MCP_TOKEN=the-token-of-the-pager'),
    blocks: {
      async mcpServers({ reader, code }) {
        const { command, args } = JSON.parse(code).mcpServers.agenttel;
        const call = await mcp(reader, command, args);
        expect(JSON.stringify(await call('list_runs', {}))).toContain(reader.blanks['<run>']);
      },
      async 'mcp approve'({ reader, usual }) {
        const execute = await remediator(reader, 'ops/handlers.js');
        const { request_id } = await execute();
        reader.blanks['req-5f0c2a9e41d7'] = request_id;
        await usual();
        expect(await execute({ request_id })).toMatchObject({ status: 'succeeded' });
      },
      async 'function approve'({ reader, usual, file }) {
        await usual();
        expect(await (await remediator(reader, file))()).toMatchObject({ status: 'succeeded' });
      },
    },
  },
  'docs/pull-requests.md': {
    blocks: {
      async '# GitHub Actions'({ reader, code }) {
        const { strategy, steps } = parse(code);
        for (const shard of strategy.matrix.shard) await reader.sh(steps[0].run.replace(/\$\{\{.*\}\}/, shard));
      },
      async '# A Kubernetes job'({ reader, code }) {
        const [program, ...args] = parse(code).command;
        const { status, stdout } = await reader.run(program, args, { ...reader.env, JOB_COMPLETION_INDEX: '0' });
        expect([status, stdout]).toEqual([0, expect.stringContaining('Shard 1/4, 1 run: 1 same.')]);
      },
      async 'git bisect'({ reader, usual }) {
        reader.edit('support.ts', 'briefly', 'cheerfully');
        const bad = await reader.sh(`${COMMIT} && git rev-parse HEAD && git commit -qm More --allow-empty`);
        await usual();
        expect(reader.printed).toMatch(new RegExp(`${bad.trim()} is the first '?bad`));
        await reader.sh('git reset --hard v1.3.0');
      },
    },
  },
  'docs/recording.md': {
    files: {
      'shop.ts': 'export const db = { refund: async (id: string) => 80 }; export const flags = { refundsOpen: true };',
      'app.js': `import OpenAI from 'openai';
        console.log((await new OpenAI().responses.create({ model: 'gpt-4o', input: 'Hello' })).output_text);`,
    },
    blocks: { '// refunds.ts': called("refunds('42')", 'Refunded 80 euros.') },
  },
  'docs/relabel.md': {
    blocks: {
      async '--base-url'({ reader, usual }) {
        Object.assign(reader.blanks, { 'http://localhost:11434': reader.model.url, '<id>': 'scripted' });
        await usual();
        expect(reader.read('relabelled/sft.jsonl')).toContain('model-labelled');
      },
    },
  },
  'docs/replay.md': {
    blocks: {
      async '--update'({ reader, code }) {
        for (const command of commandsOf(code)) {
          reader.edit('support.ts', 'briefly', 'very briefly');
          await reader.sh('npx agenttel replay order-42 # exit 1');
          if (command.includes('pull')) await reader.script(asking('Where is order 42?'));
          await reader.sh(command);
          await reader.sh('npx agenttel replay order-42');
        }
      },
    },
  },
  'docs/retention.md': {
    blocks: {
      async '// desk.ts'({ reader, usual }) {
        await usual();
        await reader.script(`import { desk } from './desk.js';
          for (const ids of [['customer-1842', 'chat-1'], ['a', 'chat-77'], ['b', 'chat-2']]) await desk(...ids, 'Hello');`);
        reader.blanks[EXAMPLE_ID] = await reader.latest();
      },
      async 'forget --subject'({ reader, usual }) {
        await usual();
        expect(JSON.parse(await reader.sh('npx agenttel list --agent desk --json'))).toEqual([]);
      },
    },
  },
  'docs/sql.md': {
    files: { 'slow-tools.sql': 'SELECT tool FROM tool_calls', 'bench.json': JSON.stringify([trial(1), trial(2, 0)]) },
    async before(reader) {
      await reader.sh('npx agenttel import bench.json');
      // The last run is an anomaly.
      await reader.script(`import { agent } from 'agenttel';
        const wait = agent('wait', (ms) => new Promise((resolve) => setTimeout(resolve, ms)));
        for (const ms of [...Array(30).fill(1), 2000]) await wait(ms);`);
    },
  },
  'docs/store.md': {
    files: {
      'server.js': `import 'tsx'; import { createServer } from 'node:http';
        const { support } = await import('./support.js');
        const server = createServer((_, reply) => support('Refund order 42 twice.').catch(() => reply.end()));
        server.listen(0, '127.0.0.1', () => fetch('http://127.0.0.1:' + server.address().port).then(() => server.close()));`,
    },
    before: (reader) => reader.sh('git rm -rq trajectories'),
    blocks: {
      async 'node server.js'({ reader, usual }) {
        await usual();
        const env = { AGENTTEL_STORE: reader.filledIn('s3://my-runs/staging') };
        rmSync(join(reader.path, '.agenttel'), { recursive: true });
        reader.blanks[EXAMPLE_ID] = await reader.latest('--status failure', env);
      },
      '// handler.ts': called("handler({ question: 'Where is order 42?' })", ANSWER),
    },
  },
  'docs/testing.md': {
    blocks: {
      async 'support("Where is order 42?")'({ reader, usual }) {
        await reader.sh(`sed 's/^"//; s/""$/"/' __snapshots__/*`);
        await usual();
      },
      '// with-msw.ts': stubbed,
      '// with-nock.ts': stubbed,
    },
  },
  'docs/tracing.md': {
    files: {
      'on-call.ts': `export const getHealth = async () => ({ up: false });
        export const askOnCall = async (health: { up: boolean }) => !health.up;`,
    },
    blocks: {
      async '// telemetry.ts'({ reader, usual }) {
        const server = await collector();
        reader.env.OTEL_EXPORTER_OTLP_ENDPOINT = server.url;
        await usual();
        await reader.script(`const { provider } = await import('./telemetry.js');
          await (await import('./support.js')).support('Hello'); await provider.shutdown();`);
        expect(server.requests.map(({ body }) => body).join()).toMatch(/checkout.*invoke_agent/);
      },
    },
  },
  'docs/what-if.md': { files: { 'answer.json': '"It is lost."' } },
};
