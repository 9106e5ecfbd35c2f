import { AgentTracer, circuitBreaker, noteChange } from 'agenttel/otel';
import { expect, onTestFinished, test, vi } from 'vitest';
import { real } from '../../src/platform/real.js';
import { Baseline } from '../../src/telemetry/detection/baseline.js';
import { host } from '../support/host.js';

const near = (value) => expect.closeTo(value, 8);
const times = (count, work) => Array.from({ length: count }, (_, index) => work(index + 1));

/** So many successful spans, of 90 and 110 ms in turn. */
function warmed(count, settings) {
  const app = host(settings);
  times(count, (n) => app.span('op', n % 2 ? 90 : 110));
  expect(app.events()).toEqual([]);
  return app;
}

/** The events of each call that sent any, by the call's number. */
const byCall = (app, count, call) =>
  Object.fromEntries(
    times(count, (n) => {
      call(n);
      return [n, app.events()];
    }).filter(([, events]) => events.length > 0),
  );

test('G1: the statistics of a window', () => {
  const baseline = new Baseline();
  times(10, (n) => baseline.add(n * 10));
  expect([baseline.spread(), [0.5, 0.95, 0.99].map((p) => baseline.percentile(p)), baseline.confidence]).toEqual([
    { mean: 55, stddev: near(28.722813233) },
    [55, near(95.5), near(99.1)],
    'low',
  ]);
});

test.each([
  ['G2', 20, 135, [{ anomaly_score: 0.875, z_score: 3.5 }]],
  ['G3', 20, 130, []],
  ['G4', 20, 60, [{ anomaly_score: 1, z_score: -4 }]],
  ['G5', 20, 250, [{ anomaly_score: 1, z_score: 15 }, { pattern: 'latency_degradation' }]],
  ['G7', 9, 10_000, []],
])('%s: after %i usual spans, one of %i ms', (_, count, ms, events) => {
  const app = warmed(count);
  app.span('op', ms);
  expect(JSON.stringify(app.events())).toBe(
    JSON.stringify(events.map((fields) => ({ operation: 'op', latency_ms: ms, ...fields }))),
  );
});

test('G6: with no spread there is no z-score', () => {
  const app = host();
  expect(byCall(app, 21, (n) => app.span('op', n > 20 ? 500 : 100))).toEqual({
    21: [{ operation: 'op', latency_ms: 500, pattern: 'latency_degradation' }],
  });
});

test('G8: steadily rising latency is a memory leak, once', () => {
  const app = host();
  expect(byCall(app, 12, (n) => app.span('op', 95 + 5 * n))).toEqual({
    11: [{ operation: 'op', latency_ms: 150, pattern: 'memory_leak' }],
  });
});

test('G9: the third failure is a spike', () => {
  const app = warmed(40);
  expect(byCall(app, 4, () => app.span('op', 100, { failed: true }))).toEqual({
    3: [{ operation: 'op', latency_ms: 100, pattern: 'error_rate_spike' }],
  });
});

function objective(target, successes) {
  const app = host({ slos: { s: { 'operation-name': 'op', target } }, 'anomaly-detection': { enabled: false } });
  for (let n = 0; n < successes; n++) if (app.span('op', 1) && n % 1000 === 0) app.spans.reset();
  return app;
}
const alert = (severity, remaining, burn) => ({
  slo_name: 's',
  severity,
  budget_remaining: remaining,
  burn_rate: burn,
});

test('G10: an objective alerts once for each tier', () => {
  const app = objective(0.99, 990);
  expect(byCall(app, 10, () => app.span('op', 1, { failed: true }))).toEqual({
    5: [alert('INFO', 0.497487437, 0.502512563)],
    8: [alert('WARNING', 0.198396794, 0.801603206)],
    9: [alert('CRITICAL', 0.099099099, 0.900900901)],
  });
});

test.each([
  ['G11', 0.99, 5, 1000, alert('INFO', 0.5, 0.5), 9],
  ['G11', 0.99, 9, 1000, alert('CRITICAL', 0.1, 0.9), 17],
  ['G12', 0.999, 78, 100_000, alert('WARNING', 0.22, 0.78), 13],
  ['G12', 0.999, 1, 1, alert('CRITICAL', 0, 1000), 17],
])(
  '%s: target %f with %i failed in %i',
  (_, target, failed, total, expected, severity) => {
    const app = objective(target, total - failed);
    const last = times(failed, () => app.span('op', 1, { failed: true })).at(-1);
    expect([last['agenttel.slo.budget_remaining'], last['agenttel.slo.burn_rate']]).toEqual([
      expected.budget_remaining,
      expected.burn_rate,
    ]);
    expect([app.eventRecords().at(-1).severityNumber, app.events().at(-1).severity]).toEqual([
      severity,
      expected.severity,
    ]);
  },
  180_000,
);

test('G13: a dependency degrades and recovers', () => {
  const app = host({ 'anomaly-detection': { enabled: false } });
  const change = (previous, current, rate) => [
    { dependency: 'db', previous_state: previous, current_state: current, error_rate: rate },
  ];
  expect(
    byCall(app, 51, (n) =>
      app.span('query', 1, { kind: 2, attributes: { 'db.system': 'db' }, failed: n > 20 && n <= 31 }),
    ),
  ).toEqual({
    23: change('healthy', 'degraded', 0.15),
    31: change('degraded', 'unhealthy', 0.55),
    41: change('unhealthy', 'degraded', 0.5),
    49: change('degraded', 'healthy', 0.1),
  });
});

test('G14: a breaker opens, rejects, and closes again', async () => {
  const app = host();
  let second = 0;
  const breaker = circuitBreaker('db', { now: () => second * 1000 });
  const seen = {};
  for (second of [0, 1, 2, 3, 4, 20, 34, 35, 36]) {
    const outcome = await breaker
      .call(async () => (second < 5 ? Promise.reject(new Error('down')) : 'ok'))
      .catch((error) => error.code ?? 'failed');
    seen[second] = [outcome, ...app.events()];
  }
  const change = (previous, next, count) => ({
    name: 'db-cb',
    previous_state: previous,
    new_state: next,
    failure_count: count,
    dependency: 'db',
  });
  expect(seen).toMatchObject({
    3: ['failed'],
    4: ['failed', change('closed', 'open', 5)],
    20: ['CIRCUIT_OPEN'],
    34: ['ok', change('open', 'half_open', 5)],
    35: ['ok'],
    36: ['ok', change('half_open', 'closed', 0)],
  });
});

test('G15: a recent config change outranks an older deployment', () => {
  const app = host();
  const correlation = () =>
    Object.entries(app.span('op', 0, { failed: true })).flatMap(([key, value]) =>
      key.includes('correlation') ? [value] : [],
    );
  noteChange('scaling', 'more', app.now() - 900_000);
  expect(correlation()).toEqual([]);
  noteChange('deployment', 'deploy-2', app.now() - 240_000);
  expect(correlation()).toEqual(['deployment', 'deploy-2', 240_000, 0.8]);
  noteChange('config', 'pool', app.now() - 30_000);
  expect(correlation()).toEqual(['config', 'pool', 30_000, 0.86]);
});

test('G16: what counts as a step', () => {
  const app = host();
  new AgentTracer().invoke('goal', (invocation) => {
    invocation.step('thought', 'think');
    invocation.toolCall('search', () => 1);
    invocation.retrieve({ query: 'q' }, () => []);
    invocation.rerank({ model: 'm' }, () => []);
    invocation.humanCheckpoint('approval', 'ok?', () => true);
    invocation.step('observation', 'see');
    invocation.complete(true);
  });
  expect(
    app.named('agenttel.agentic.step').map(({ attributes }) => attributes['agenttel.agentic.step.number']),
  ).toEqual([1, 4]);
  expect(app.named('invoke_agent')[0].attributes).toMatchObject({
    'agenttel.agentic.invocation.steps': 4,
    'agenttel.agentic.quality.human_interventions': 1,
    'agenttel.agentic.invocation.status': 'success',
  });
});

test('G17: a loop is the third equal call, in a row or not', () => {
  const app = host();
  const calls = [
    ['A', 'x'],
    ['B', 'y'],
    ['A', 'x'],
    ['A', 'z'],
    ['A', 'x'],
  ];
  for (const count of [4, 5])
    new AgentTracer().invoke('goal', (invocation) =>
      calls.slice(0, count).map(([name, value]) => invocation.toolCall(name, { value }, () => 1)),
    );
  expect(
    app
      .named('invoke_agent')
      .map(({ attributes }) => [
        attributes['agenttel.agentic.quality.loop_detected'],
        attributes['agenttel.agentic.quality.loop_iterations'],
      ]),
  ).toEqual([
    [undefined, undefined],
    [true, 3],
  ]);
});

test('G18: cost rolls up to each invocation and the session', () => {
  const app = host({ prices: { large: { input: 2.5, output: 10 }, small: { input: 0.15, output: 0.6 } } });
  const tracer = new AgentTracer();
  tracer.orchestrate('sequential', (session) => {
    for (const [model, input, output] of [
      ['large', 1000, 500],
      ['small', 2000, 1000],
    ]) {
      session.stage(model, () =>
        tracer.modelCall({ provider: 'house', model }, (call) =>
          call.usage({ input_tokens: input, output_tokens: output }),
        ),
      );
    }
  });
  const cost = ({ attributes }) =>
    ['total_usd', 'input_tokens', 'output_tokens', 'llm_calls'].map(
      (key) => attributes[`agenttel.agentic.cost.${key}`],
    );
  expect([...app.named('invoke_agent'), ...app.named('agenttel.agentic.session')].map(cost)).toEqual([
    [0.0075, 1000, 500, 1],
    [0.0009, 2000, 1000, 1],
    [0.0084, 3000, 1500, 2],
  ]);
});

test('G19: the deployment is announced once, without its empty fields', () => {
  const clock = vi.spyOn(real, 'now').mockReturnValue(Date.UTC(2026, 0, 1));
  onTestFinished(() => clock.mockRestore());
  const app = host({ deployment: { version: '1.4.0', 'commit-sha': '' } });
  times(2, () => app.span('op', 1));
  expect(app.eventRecords()).toMatchObject([
    {
      severityNumber: 9,
      attributes: { 'event.name': 'agenttel.deployment.info' },
      body: '{"version":"1.4.0","timestamp":"2026-01-01T00:00:00.000Z"}',
    },
  ]);
});
