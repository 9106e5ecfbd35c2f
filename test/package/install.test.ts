import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { airline } from '../support/airline.js';
import { CORPUS } from '../support/corpus.js';
import { folderAt, providerEnvironment, ROOT } from '../support/project.js';
import { provider } from '../support/servers.js';
import { followTheManual } from './manual/manual.js';

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'agenttel-package-')));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

async function succeeds(pending) {
  const { status, stdout, stderr } = await pending;
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

async function emptyProject(name, ...packages) {
  mkdirSync(join(scratch, name));
  const folder = folderAt(join(scratch, name), join(scratch, name, 'node_modules/.bin/agenttel'));
  folder.write({ 'package.json': '{ "private": true, "type": "module" }' });
  await succeeds(folder.run('npm', ['install', ...packages]));
  return folder;
}

let tarball, folder;
beforeAll(async () => {
  const packed = await succeeds(folderAt(ROOT).run('npm', ['pack', '--silent', '--pack-destination', scratch]));
  tarball = join(scratch, packed.trim().split('\n').at(-1));
  folder = await emptyProject('tarball', tarball);
});

test('the demo runs from the tarball alone', async () => {
  expect(await succeeds(folder.run('npx', ['--no', 'agenttel', 'demo'], { TMPDIR: scratch }))).toContain(
    'drift, 1 change',
  );
});

test('the package installs from a git URL', async () => {
  const fromGit = await emptyProject('git', `git+file://${ROOT}`);
  expect(await succeeds(fromGit.agenttel('demo', { TMPDIR: scratch }))).toContain('drift, 1 change');
});

test('it loads with require, and importing it loads no dependency', async () => {
  const code =
    "const { agent } = require('agenttel'); console.log(typeof agent, Object.keys(require.cache).filter((path) => !path.includes('/agenttel/dist/')))";
  expect(await succeeds(folder.node(['--input-type=commonjs', '-e', code]))).toBe('function []\n');
});

test.runIf(CORPUS)('a real airline conversation is recorded, replayed by its id, and shows an edit', async () => {
  const { script, conversations, policy, toolNames } = airline();
  const server = await provider(script);
  const said = (role) => conversations[0].filter((message) => message.role === role).map(({ content }) => content);
  folder.write({
    'airline.mjs': readFileSync(join(ROOT, 'fixtures/airline.mjs')),
    'data.json': JSON.stringify({ policy, toolNames, results: said('tool'), replies: said('user') }),
    'agenttel.yml': 'agents: [desk.mjs]',
    'desk.mjs': `import { readFileSync } from 'node:fs';
      import OpenAI from 'openai';
      import { airlineAgent } from './airline.mjs';
      const { results, replies, ...setting } = JSON.parse(readFileSync('data.json', 'utf8'));
      const world = { run: async () => (console.log('a tool ran'), results.shift()), reply: async () => replies.shift() ?? null };
      await airlineAgent({ ...setting, world, openai: new OpenAI() })(0, replies.shift());`,
  });
  await succeeds(folder.node(['desk.mjs'], providerEnvironment(server)));
  await server.close();
  const [{ run_id: id, steps }] = await folder.runs();
  expect([steps > 20, await succeeds(folder.agenttel(`replay ${id}`))]).toEqual([
    true,
    expect.not.stringContaining('a tool ran'),
  ]);
  folder.edit('data.json', 'airline agent', 'travel agent');
  const { status, stdout } = await folder.agenttel(`replay ${id} --json`);
  expect([status, JSON.parse(stdout)[0].changes]).toMatchObject([1, [{ step: 1, kind: 'system_prompt' }]]);
  rmSync(join(folder.path, 'trajectories'), { recursive: true });
});

test.each(['4', '5'])('the types fit a strict project with vitest %s', async (major) => {
  await succeeds(
    folder.run('npm', [
      'install',
      `vitest@${major}`,
      'typescript',
      '@types/node@20',
      'msw@2',
      'nock@14',
      '--legacy-peer-deps',
      'vite',
    ]),
  );
  folder.write({
    'tsconfig.json': JSON.stringify({
      compilerOptions: {
        strict: true,
        module: 'nodenext',
        target: 'es2023',
        noEmit: true,
        skipLibCheck: true,
        types: ['node'],
      },
      files: ['typed.ts'],
    }),
    'typed.ts': `import { agent, type Diff, effect, record, replay, tool } from 'agenttel';
      import { toHandlers } from 'agenttel/msw';
      import { toDefinitions } from 'agenttel/nock';
      import 'agenttel/vitest';
      import { setupServer } from 'msw/node';
      import nock from 'nock';
      import { expect } from 'vitest';
      const double = tool('double', async ({ n }: { n: number }) => n * 2);
      const subject = agent('subject', async (n: number) => (await double({ n })) + effect('one', () => 1), { conversationId: (n) => n.toFixed() });
      const result: number = await subject(1);
      const run = await record(subject, result);
      const diff: Diff = (await replay(run, subject)).diff;
      // @ts-expect-error
      await record(subject, 'text');
      await expect(subject).toReplay(run);
      expect(run).not.toHaveCalledTool('double', diff);
      expect(run).toMatchTrajectorySnapshot();
      // @ts-expect-error
      expect(run).toHaveToolSequence(['double'], { mode: 'loose' });
      setupServer(...toHandlers(run));
      nock.define(toDefinitions(run));`,
  });
  await succeeds(folder.run('npx', ['--no', 'tsc']));
});

test('a run joins the trace of an app on OpenTelemetry SDK 3, which needs a newer Node', async () => {
  const sdk = ['api@1.10', 'sdk-trace@3', 'context-async-hooks@3'].map((name) => `@opentelemetry/${name}`);
  const folder = await emptyProject('otel', tarball, 'node@24', ...sdk);
  folder.write({
    'host.mjs': `import { context, trace } from '@opentelemetry/api';
      import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
      import { TracerProvider } from '@opentelemetry/sdk-trace';
      import { agent, record, replay, tool } from 'agenttel';
      import { AgentTelSpanProcessor } from 'agenttel/otel';
      const ended = [];
      const keep = { onStart() {}, onEnd: (span) => ended.push(span), async forceFlush() {}, async shutdown() {} };
      trace.setGlobalTracerProvider(new TracerProvider({ spanProcessors: [new AgentTelSpanProcessor(), keep] }));
      context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
      const tracer = trace.getTracer('app');
      const subject = agent('hosted', () => tracer.startActiveSpan('plan', (span) => tool('t', async () => 1)().finally(() => span.end())));
      const run = await tracer.startActiveSpan('request', (span) => record(subject).finally(() => span.end()));
      const { diff } = await replay(run, subject);
      console.log(JSON.stringify({
        exported: ended.map(({ name }) => name),
        stored: run.spans.map(({ name }) => name),
        traces: new Set([...ended.map((span) => span.spanContext().traceId), ...run.spans.map((span) => span.trace_id)]).size,
        verdict: diff.verdict,
      }));`,
  });
  const stored = ['agenttel.agentic.tool_call', 'plan', 'invoke_agent'];
  expect(JSON.parse(await succeeds(folder.run(join(folder.path, 'node_modules/node/bin/node'), ['host.mjs'])))).toEqual(
    {
      exported: [...stored, 'request'],
      stored,
      traces: 1,
      verdict: 'same',
    },
  );
});

// In this file, because packing builds dist/ anew, which two files must not do at once.
describe('the manual', () =>
  followTheManual(scratch, async (...packages) => ({
    tarball,
    modules: join((await emptyProject('installed', tarball, ...packages)).path, 'node_modules'),
  })));
