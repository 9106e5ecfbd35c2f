import { agent, diffRuns, record, replay, tool } from 'agenttel';
import { analyseRuns, circuitBreaker, resourceAttributes } from 'agenttel/otel';
import 'agenttel/vitest';
import axios from 'axios';
import { describe, expect, test, vi } from 'vitest';
import { Engine } from '../../src/telemetry/detection/engine.js';
import { host } from '../support/host.js';
import { ask, configured, expectFaithful } from '../support/runs.js';
import { provider, serve, sleep } from '../support/servers.js';

const repeat = (count, work) => Array.from({ length: count }, (_, index) => work(index));
const patterns = (app) => app.events().flatMap(({ pattern }) => pattern ?? []);
const call = (app, name, options) => app.span('call', 1, { kind: 2, attributes: { 'peer.service': name }, ...options });

describe('patterns', () => {
  test('a cascade is three dependencies failing within a minute, and it re-arms', () => {
    const app = host();
    for (const gap of [40_000, 1, 1]) {
      app.wait(120_000);
      app.span('quiet', 1);
      for (const name of ['a', 'b', 'c', 'c']) app.wait(gap) && call(app, name, { failed: true });
      expect(patterns(app)).toEqual(gap === 1 ? ['cascade_failure'] : []);
    }
  });

  test('a thundering herd is a surge soon after a recovery, and only then', () => {
    const app = host();
    const surge = () => repeat(30, () => app.span('op', 1));
    surge();
    app.wait(400_000);
    repeat(30, (n) => call(app, 'db', { failed: n < 2 }) && app.wait(1000));
    expect(app.events().map((event) => event.current_state)).toEqual(['degraded', 'healthy']);
    surge();
    expect(app.events()).toEqual([{ operation: 'op', latency_ms: 1, pattern: 'thundering_herd' }]);
  });

  test('a cold start is one of the first ten spans, at over twice the expected time', () => {
    const app = host({ operations: { op: { 'expected-latency-p50': '0.05s' } } });
    for (const ms of [101, 100, ...repeat(8, () => 90), 101]) app.span('op', ms);
    expect(app.events()).toEqual([{ operation: 'op', latency_ms: 101, pattern: 'cold_start' }]);
  });
});

describe('enrichment', () => {
  const settings = {
    topology: { team: 'payments', tier: 'critical' },
    profiles: {
      write: {
        retryable: true,
        idempotent: true,
        'escalation-level': 'page_oncall',
        'fallback-description': 'Queue it.',
      },
    },
    operations: {
      '[POST /pay]': {
        profile: 'write',
        retryable: false,
        'expected-latency-p50': '45ms',
        'expected-latency-p99': '2m',
      },
    },
  };
  const under = (prefix, attributes) =>
    Object.fromEntries(
      Object.entries(attributes).flatMap(([key, value]) =>
        key.startsWith(`agenttel.${prefix}.`) ? [[key.split('.').at(-1), value]] : [],
      ),
    );

  test('decisions go on registered operations only, and an operation outranks its profile', () => {
    const app = host(settings);
    const attributes = app.span('POST /pay', 40);
    expect(under('decision', attributes)).toEqual({
      retryable: false,
      idempotent: true,
      safe_to_restart: true,
      escalation_level: 'page_oncall',
      fallback_description: 'Queue it.',
      fallback_available: true,
    });
    expect(under('baseline', attributes)).toEqual({ latency_p50_ms: 45, latency_p99_ms: 120_000, source: 'static' });
    expect(app.span('GET /other', 40)).toEqual({});
  });

  test.each([
    ['static', 45],
    ['rolling', 40],
  ])('with the source %s the baseline is %i ms', (source, p50) => {
    const app = host({ ...settings, baselines: { source } });
    const attributes = repeat(11, () => app.span('POST /pay', 40)).at(-1);
    expect(under('baseline', attributes)).toMatchObject({
      latency_p50_ms: p50,
      source: source === 'static' ? source : 'rolling_7d',
      sample_count: 10,
      confidence: 'low',
    });
  });

  test.each([
    [{ name: 'SocketTimeoutException', message: '' }, 500, 'dependency_timeout', 'dependency'],
    [{ name: 'TypeError', message: 'connect ECONNREFUSED' }, undefined, 'connection_error', 'dependency'],
    [{ name: 'Error', code: 'ENOSPC' }, undefined, 'resource_exhaustion', 'infrastructure'],
    [{ name: 'ZodError', message: 'timeout is required' }, undefined, 'data_validation', 'code'],
    [undefined, 403, 'auth_failure', 'code'],
    [{ name: 'TypeError', message: 'x is undefined' }, undefined, 'code_bug', 'code'],
    [{ name: 'TooManyRequestsException', message: '' }, undefined, 'rate_limited', 'traffic'],
    [{ name: 'Error', message: 'odd' }, 500, 'unknown', undefined],
  ])('the error %j with status %s is %s', (error, status, category, cause) => {
    const attributes = host(settings).span('op', 1, {
      failed: true,
      error,
      attributes: { 'http.response.status_code': status },
    });
    expect([attributes['agenttel.error.category'], attributes['agenttel.cause.category']]).toEqual([category, cause]);
    expect(under('severity', attributes)).toEqual({
      user_facing: true,
      business_impact: category === 'data_validation' ? 'low' : 'high',
    });
  });

  test('a failing dependency is blamed for errors, and never for healthy spans', () => {
    const app = host();
    repeat(5, () => call(app, 'db', { failed: true }));
    expect(under('cause', app.span('op', 1, { failed: true }))).toEqual({
      category: 'dependency',
      dependency: 'db',
      hint: 'db is unhealthy: 100% of its latest calls failed.',
    });
    expect(under('cause', app.span('op', 1))).toEqual({});
  });

  test('a latency objective counts slow spans, within its window', () => {
    const app = host({
      slos: {
        fast: { 'operation-name': 'op', type: 'LATENCY_P99', target: 0.5, 'threshold-ms': 100, 'window-seconds': 60 },
      },
    });
    expect(
      [app.span('op', 100), app.span('op', 101), app.wait(61_000) && app.span('op', 1)].map(
        (attributes) => attributes['agenttel.slo.burn_rate'],
      ),
    ).toEqual([0, 1, 0]);
  });

  test('the topology is for the resource', () => {
    const dependencies = [{ name: 'stripe', type: 'rest_api', 'circuit-breaker': true }];
    expect(
      resourceAttributes({
        topology: { team: 'payments', tier: 'gold' },
        dependencies,
        consumers: [{ name: 'web', pattern: 'synchronous' }],
        deployment: { version: 2 },
      }),
    ).toEqual({
      'agenttel.topology.team': 'payments',
      'agenttel.topology.tier': 'standard',
      'agenttel.topology.dependencies':
        '[{"name":"stripe","type":"external_api","criticality":"required","circuit_breaker":true}]',
      'agenttel.topology.consumers': '[{"name":"web","consumption_pattern":"sync"}]',
      'agenttel.deployment.id': 'deploy-2',
      'agenttel.deployment.version': '2',
    });
  });
});

test('state is bounded however many names appear', () => {
  const engine = new Engine();
  for (let n = 0; n < 5000; n++)
    engine.observe({ name: `op ${n}`, kind: 'client', status: 'error', duration_ms: 1, end: n, attributes: {} });
  expect([engine.operations.entries().length, engine.dependencies.all.entries().length]).toEqual([1000, 1000]);
});

describe('in recorded runs', () => {
  test('all five events reach the Logs API and the log stream of the run that set them off', async () => {
    const app = host({
      deployment: { version: '7', strategy: 'canary' },
      slos: { ok: { 'operation-name': 'invoke_agent', target: 0.9 } },
    });
    let down = false;
    const backend = await serve((_, response) => response.writeHead(down ? 503 : 200).end());
    const breaker = circuitBreaker('stock');
    const stock = tool('stock', () => axios.get(backend.url, { proxy: false }).then(() => 'in stock'));
    const subject = agent('shop', () => breaker.call(stock));
    const runs = [];
    for (let n = 0; n < 36; n++) {
      down = n >= 30;
      runs.push(await record(subject));
    }
    const firstRunWith = (name, body = {}) =>
      runs.findIndex((run) =>
        run.logs.some(
          (log) =>
            log.event === `agenttel.${name}` && Object.entries(body).every(([key, value]) => log.body[key] === value),
        ),
      );
    const spike = { pattern: 'error_rate_spike', operation: 'agenttel.agentic.tool_call stock' };
    expect([
      firstRunWith('deployment.info'),
      firstRunWith('slo.budget_alert'),
      firstRunWith('dependency.state_change'),
      firstRunWith('anomaly.detected', spike),
      firstRunWith('circuit_breaker.state_change'),
    ]).toEqual([0, 31, 32, 32, 34]);
    expect(new Set(app.eventRecords().map(({ attributes }) => attributes['event.name'])).size).toBe(5);
    expect(runs.map((run) => run.deployment)).toEqual(runs.map(() => ({ version: '7', strategy: 'canary' })));
    expect(runs[33]).toHaveSpan('invoke_agent', {
      'agenttel.cause.dependency': '127.0.0.1',
      'agenttel.correlation.change_id': 'deploy-7',
      'error.type': 'tool_error',
    });
    expect(diffRuns(runs[31], runs[32]).notices).toContainEqual({
      kind: 'anomaly',
      message: expect.stringContaining('error_rate_spike'),
    });

    const stable = ({ name, body }) => (/slo|dependency/.test(name) ? [[name, body]] : []);
    const live = runs.flatMap((run) => run.logs.flatMap(({ event, body }) => stable({ name: event, body })));
    expect(analyseRuns(runs).flatMap(stable)).toEqual(live);

    // The breaker is open now, and was closed in the first run; a new one is closed, and was open in the last.
    await expectFaithful(runs[0], subject);
    const fresh = circuitBreaker('stock');
    expect((await expectFaithful(runs[35], () => fresh.call(stock))).run.error.code).toBe('CIRCUIT_OPEN');
    expect([breaker.state, fresh.state]).toEqual(['open', 'closed']);
  });

  test('model calls feed the health of their provider', async () => {
    const app = host();
    const server = await provider(() => ({ status: 500, headers: { 'retry-after-ms': '1' } }));
    const subject = agent('asker', () => ask(server.openai, 'hi'));
    await record(subject);
    expect(await record(subject)).toHaveEvent('agenttel.dependency.state_change', {
      dependency: '127.0.0.1',
      current_state: 'unhealthy',
    });
    expect(app.named('chat gpt-4o')[0].attributes).toMatchObject({
      'error.type': 'provider_error',
      'http.response.status_code': 500,
    });
  });

  test('a replay is no anomaly, teaches the engine nothing, and exports nothing', async () => {
    const app = host();
    configured({ baselines: { 'rolling-min-samples': 3 } });
    const own = vi.fn(() => app.tracer.startActiveSpan('app.work', (span) => span.end()));
    const subject = agent('steady', async () => own() ?? tool('slow', () => sleep(15))());
    const runs = [await record(subject), await record(subject), await record(subject), await record(subject)];
    app.spans.reset();
    app.records.reset();
    const { run, diff } = await replay(runs[3], subject);
    expect([diff.changes, diff.notices, app.spans.getFinishedSpans(), app.records.getFinishedLogRecords()]).toEqual([
      [],
      [],
      [],
      [],
    ]);
    expect(run).toHaveSpan('app.work');
    expect(await record(subject)).toHaveSpan('invoke_agent', { 'agenttel.baseline.sample_count': 4 });
  });
});
