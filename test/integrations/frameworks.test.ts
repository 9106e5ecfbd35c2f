import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { record, replay } from 'agenttel';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startMcpHttpServer } from '../../fixtures/frameworks/mcp-server.js';
import { forecast } from '../../fixtures/frameworks/weather.js';
import { calling, expectFaithful, kinds } from '../support/runs.js';
import { provider } from '../support/servers.js';

const FOLDER = join(import.meta.dirname, '../../fixtures/frameworks');
const QUESTION = 'Oslo or Rome?';
const ANSWER = 'Rome is warmer.';
const TURNS = [calling('weather', { city: 'Oslo' }), calling('weather', { city: 'Rome' }), { text: ANSWER }];

/** Points every SDK at the scripted provider, as a user's environment would at the real ones. */
async function load(file, script, options) {
  const server = await provider(script, options);
  onTestFinished(() => vi.unstubAllEnvs());
  const urls = {
    OPENAI_BASE_URL: `${server.url}/v1`,
    ANTHROPIC_BASE_URL: server.url,
    GOOGLE_GEMINI_BASE_URL: server.url,
    AWS_ENDPOINT_URL_BEDROCK_RUNTIME: server.url,
    AWS_REGION: 'us-east-1',
  };
  for (const [name, value] of Object.entries(urls)) vi.stubEnv(name, value);
  for (const name of [
    'OPENAI_API_KEY',
    'ANTHROPIC_API_KEY',
    'GEMINI_API_KEY',
    'AWS_ACCESS_KEY_ID',
    'AWS_SECRET_ACCESS_KEY',
  ])
    vi.stubEnv(name, 'dummy');
  return { server, module: await import(/* @vite-ignore */ `${FOLDER}/${file}.ts?${server.url.split(':').at(-1)}`) };
}

async function expectRoundTrip(subject, stop, roles = 'model tool model tool model') {
  forecast.calls = 0;
  const run = await record(subject, QUESTION);
  if (run.error) throw run.error;
  expect([run.steps.map(({ role }) => role).join(' '), run.notices]).toEqual([roles, []]);
  expect(JSON.stringify(run.output)).toContain(ANSWER);
  expect(run.steps.filter(({ role }) => role === 'tool').map(({ action }) => [action.name, action.args])).toEqual([
    ['weather', [{ city: 'Oslo' }]],
    ['weather', [{ city: 'Rome' }]],
  ]);
  const { calls } = forecast;
  await Promise.all(stop.map((server) => server.close()));
  await expectFaithful(run, subject);
  expect(forecast.calls).toBe(calls);
  const other = await replay(run, () => subject('Oslo or Paris?'));
  expect(kinds(other.diff)).toEqual(['message']);
  return run;
}

describe.each([
  ['ai-sdk', ['generating', 'streaming']],
  ['langgraph', ['graph']],
  ['anthropic-runner', ['running', 'streaming']],
  ['openai-run-tools', ['running']],
  ['google-genai', ['generating', 'streaming']],
  ['bedrock', ['conversing', 'streaming'], { http2: true }],
])('%s', (file, names, options = {}) => {
  test.each(names)('%s records and replays, with no tool body run', async (name) => {
    const { server, module } = await load(file, TURNS, options);
    await expectRoundTrip(module[name], [server]);
    expect(forecast.calls).toBe(2);
  });
});

test.each(['triage', 'streaming'])('the OpenAI Agents SDK records and replays a handoff (%s)', async (name) => {
  const { server, module } = await load('openai-agents', [calling('transfer_to_forecaster', {}), ...TURNS]);
  await expectRoundTrip(module[name], [server], 'model model tool model tool model');
});

describe('MCP client tools', () => {
  test('over stdio replay without starting the server', async () => {
    const { server, module } = await load('mcp', TURNS);
    const starts = join(process.env.AGENTTEL_STORE, 'starts');
    vi.stubEnv('WEATHER_SERVER_LOG', starts);
    await expectRoundTrip(module.overStdio, [server]);
    expect(readFileSync(starts, 'utf8')).toBe('started\n');
  });

  test('over HTTP replay with the server stopped', async () => {
    const { server, module } = await load('mcp', TURNS);
    const mcp = await startMcpHttpServer();
    onTestFinished(mcp.close);
    vi.stubEnv('WEATHER_SERVER_URL', mcp.url);
    await expectRoundTrip(module.overHttp, [server, mcp]);
  });
});
