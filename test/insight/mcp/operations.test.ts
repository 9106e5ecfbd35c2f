import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { agent, configure } from 'agenttel';
import { noteChange } from 'agenttel/otel';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { PATTERNS } from '../../../src/config/anomaly-patterns.js';
import { host } from '../../support/host.js';
import { at, embedded, freshStore, storeRun, storeRuns } from './support.js';

const SHOP = 'invoke_agent shop';
const json = { format: 'json' };

test('an empty store has no status, and says so', async () => {
  freshStore();
  const { call, text } = await embedded();
  expect(parse(await text('get_service_health'))).toMatchObject({ status: 'NO_DATA', operations: [] });
  await expect(call('get_incident_context')).rejects.toThrow('No span has been recorded');
});

test.each([
  [2, 2, 'HEALTHY'],
  [4, 4, 'DEGRADED'],
  [20, 0, 'HEALTHY'],
  [20, 2, 'DEGRADED'],
  [20, 3, 'CRITICAL'],
])('%i runs in which a dependency fails %i times leave the service %s', async (calls, failures, status) => {
  freshStore();
  await storeRuns(calls - failures, 0);
  await storeRuns(failures, 30, { failed: true });
  expect((await (await embedded()).call('get_service_health', json)).status).toBe(status);
});

test('a store is judged as of its newest span, or of the time that is given', async () => {
  freshStore();
  await storeRuns(10, 0, { failed: true });
  await storeRuns(10, 3600);
  const { call } = await embedded();
  const health = (args) => call('get_service_health', { ...json, ...args });
  expect(await health()).toMatchObject({ status: 'HEALTHY', timestamp: at(3609.1), caveats: [expect.any(String)] });
  expect((await health({ at: at(6.05) })).operations[0]).toMatchObject({ requests: 6, errors: 6 });
  expect((await health({ window_minutes: '120' })).status).toBe('CRITICAL');
  expect((await health({ at: '0s' })).status).toBe('NO_DATA');
  await expect(health({ at: 'noon' })).rejects.toThrow('at cannot be');
});

test('the onset is the first failure of this incident, whatever failed before', async () => {
  freshStore({ topology: { team: 'checkout' }, consumers: [{ name: 'web' }] });
  await storeRuns(5, 0, { version: '1', failed: true });
  const [sameInput] = await storeRuns(1, 3000, { version: '1', input: 'b' });
  await storeRuns(20, 3010, { version: '1' });
  await storeRun(3100, { version: '1', failed: true });
  await storeRuns(6, 3110, { version: '1' });
  await storeRun(3200, { version: '2' });
  const bad = await storeRuns(10, 3320, { version: '2', failed: true, input: 'b' });
  await storeRun(3325.5, { version: '3', failed: true });
  const { call } = await embedded();

  const incident = await call('get_incident_context', { operation_name: 'shop' });
  expect(incident).toMatchObject({
    id: expect.stringMatching(/^inc-[\da-f]{8}$/),
    onset: at(3320.1),
    likely_cause: { change_id: 'deploy-2', time_delta_ms: 120_100, confidence: 0.8 },
    runs: { failing: bad.slice(-3).reverse(), good: sameInput, same_input: true },
    symptoms: { since_onset: { requests: 11, errors: 11 } },
    affected: { consumers: ['web'], dependencies: [{ name: 'payments', state: 'unhealthy' }] },
    owner: { team: 'checkout' },
    past_incidents: [{ onset: at(0.1), failures: 5 }],
  });
  expect(await call('get_error_analysis', { operation_name: 'POST' })).toMatchObject({
    errors: 12,
    categories: { connection_error: 12 },
    baseline_confidence: 'low',
    top_errors: [{ count: 12, untrusted: { message: 'HTTP 503' } }],
  });
  expect(await call('get_cross_stack_context', { operation_name: 'POST' })).toMatchObject({ called_by: [SHOP] });
  const summary = await call('get_executive_summary');
  expect(summary).toMatchObject({ status: 'CRITICAL', likely_cause: { change_id: 'deploy-2' } });
  expect(JSON.stringify(summary).length).toBeLessThan(1200);
  await expect(call('get_error_analysis', { operation_name: 'nope' })).rejects.toThrow(SHOP);
});

test('of two deployments in one minute the later is blamed, and an old incident is not merged in', async () => {
  freshStore();
  await storeRuns(5, 0, { version: '1', failed: true });
  await storeRuns(20, 3000, { version: '2' });
  await storeRun(3030, { version: '3', failed: true });
  expect(await (await embedded()).call('get_incident_context')).toMatchObject({
    onset: at(3030.1),
    likely_cause: { change_id: 'deploy-3' },
  });
});

test('no change is blamed when it is long past, or is only where reading began', async () => {
  freshStore({ mcp: { 'max-runs': 8 } });
  await storeRuns(3, 0, { version: '1' });
  await storeRuns(10, 2000, { version: '1', failed: true });
  const { call } = await embedded();
  const cut = await call('get_incident_context');
  expect(cut.likely_cause).toBeNull();
  expect(cut.caveats.join()).toContain('newest 8 runs');
  configure({ mcp: { 'max-runs': 100 } });
  expect(await call('get_incident_context')).toMatchObject({ likely_cause: null, changes: [{ id: 'deploy-1' }] });
});

test('a slowdown is measured against the calls before the window', async () => {
  freshStore();
  await storeRuns(12, 0, { version: '1' });
  await storeRuns(30, 1000, { version: '2', ms: 600 });
  const { call } = await embedded();
  expect(await call('get_incident_context')).toMatchObject({
    severity: 'LOW',
    symptoms: { window: { deviation: 'critical', p50_ms: 600, baseline: { p50_ms: 100 } } },
    likely_cause: { change_id: 'deploy-2' },
    playbook: { name: 'latency-degradation-response' },
  });
  const trend = (args) => call('get_trend_analysis', { operation_name: SHOP, ...args });
  expect(await trend()).toMatchObject({ direction: 'DEGRADING', requests: 42, trends: { error_rate: 'stable' } });
  expect((await trend({ window_minutes: 5 })).direction).toBe('STABLE');
  await storeRuns(30, 1030);
  expect((await trend({ window_minutes: 5 })).direction).toBe('IMPROVING');
});

test('objectives come worst first, and replays and damaged files are not counted', async () => {
  const slo = (target, name = SHOP) => ({ 'operation-name': name, target });
  const { store } = freshStore({ slos: { idle: slo(0.9, 'x'), loose: slo(0.5), risky: slo(0.8), tight: slo(0.99) } });
  await storeRuns(9, 0);
  await storeRun(10, { failed: true });
  await storeRun(11, { failed: true, header: { replay_of: 'another' } });
  writeFileSync(join(store, 'torn.jsonl'), '{"type":');
  const report = await (await embedded()).call('get_slo_report', json);
  expect(report.slos.map(({ status }) => status)).toEqual(['VIOLATED', 'AT RISK', 'HEALTHY', 'NO DATA']);
  expect(report.slos[0]).toMatchObject({ actual: 0.9, burn_rate: 10, total_requests: 10, failed_requests: 1 });
  expect(report.caveats.join()).toContain('1 run could not be read');
});

test("each pattern has a playbook, and the user's own comes first", async () => {
  const steps = [{ id: 'page', type: 'action', description: 'Page the team.' }];
  freshStore({ mcp: { playbooks: { ours: { operations: ['shop'], patterns: ['error_rate_spike'], steps } } } });
  await storeRuns(6, 0, { failed: true });
  const { call } = await embedded();
  for (const pattern of Object.keys(PATTERNS))
    expect((await call('get_playbook', { pattern })).playbook.name).toBe(`${pattern.replaceAll('_', '-')}-response`);
  expect((await call('get_playbook', { operation_name: SHOP })).playbook).toMatchObject({ name: 'ours', steps });
  expect((await call('get_playbook', { operation_name: 'POST' })).playbook.name).toBe('error-rate-spike-response');
  expect((await call('get_playbook')).available).toHaveLength(7);
  await expect(call('get_playbook', { pattern: 'nope' })).rejects.toThrow('cold_start');
  const broken = { mcp: { playbooks: { bad: { steps: [{ ...steps[0], 'on-success': 'nowhere' }] } } } };
  expect(() => configure(broken)).toThrow('must name the id of a step');
});

test('embedded in a live process, it sees noted changes, and finds a good run from before it started', async () => {
  freshStore();
  let broken = false;
  const router = agent('router', async () => {
    await new Promise((resolve) => setTimeout(resolve, 5));
    if (broken) throw new TypeError('route is not a function');
  });
  await router();
  const { call } = await embedded({ source: undefined });
  noteChange('feature_flag', 'new-router', Date.now() - 1000);
  broken = true;
  for (let index = 0; index < 5; index++) await router().catch(() => {});

  const incident = await call('get_incident_context');
  expect(incident).toMatchObject({
    source: 'live',
    operation: 'invoke_agent router',
    symptoms: { window: { requests: 5 }, errors: [{ category: 'code_bug' }] },
    likely_cause: { type: 'feature_flag', change_id: 'new-router', confidence: 0.76 },
  });
  expect((await call('get_run', { run: incident.runs.good })).status).toBe('success');
  expect((await call('get_run', { run: incident.runs.failing[0] })).status).toBe('failure');
});

test('embedded, it also sees the app’s own spans outside any run, once each and redacted', async () => {
  freshStore();
  const app = host();
  const { call } = await embedded({ source: undefined });
  app.wait(Date.now() - 1000 - app.now());
  for (let index = 0; index < 3; index++)
    app.span('POST /pay', 20, { error: new Error('No account ann@shop.example') });
  await agent('payer', async () => app.tracer.startSpan('POST /pay').setStatus({ code: 2 }).end())();

  const analysis = await call('get_error_analysis', { operation_name: 'POST /pay' });
  expect(analysis).toMatchObject({ errors: 4 });
  expect(JSON.stringify(analysis)).toMatch(/No account u\w+@r/);
});
