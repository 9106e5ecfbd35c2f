import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { metrics } from '@opentelemetry/api';
import { MeterProvider } from '@opentelemetry/sdk-metrics';
import { record, replay } from 'agenttel';
import 'agenttel/vitest';
import MarkdownIt from 'markdown-it';
import { describe, expect, test } from 'vitest';
import { checkout as careful } from '../../../fixtures/checkout/careful.js';
import { checkout as careless } from '../../../fixtures/checkout/careless.js';
import { logger } from '../../../fixtures/checkout/shop.js';
import { trajectoryOf } from '../../../src/format/run.js';
import { checkRuns } from '../../../src/review/contract/check.js';
import { readContract } from '../../../src/review/contract/schema.js';
import { host } from '../../support/host.js';
import { project, ROOT } from '../../support/project.js';

const FIXTURE = join(ROOT, 'fixtures/checkout');
const CONTRACT = join(FIXTURE, '.observability/service.yaml');
const basket = (card) => ({ userId: 'u-81723', orderId: '550123', email: 'anna@one.example', card, cents: 4900 });
const runsOf = (subject) => Promise.all(['good', 'empty', 'slow'].map((card) => record(subject, basket(card))));
const check = (runs, change = {}) => checkRuns(runs.map(trajectoryOf), { ...readContract(CONTRACT), ...change });
const rules = (result) => [...new Set(result.findings.map(({ rule }) => rule))].sort();

test('the careful agent passes, with no SDK, and so does its replay', async () => {
  const runs = await runsOf(careful);
  expect(runs).toSatisfyContract(CONTRACT);
  expect((await replay(runs[2], careful)).run).toSatisfyContract(CONTRACT);
  expect(check([runs[0]])).toMatchObject({
    verdict: 'pass',
    notices: [
      expect.stringContaining('outbound_http'),
      expect.stringContaining('database_query'),
      expect.stringContaining('checkout.charge.failures'),
    ],
  });
});

test('the careless agent behaves the same, and fails on each mistake that data can show', async () => {
  const runs = await runsOf(careless);
  expect(runs.map((run) => run.output)).toEqual((await runsOf(careful)).map((run) => run.output));
  const result = check(runs);
  expect(rules(result)).toEqual([
    'log.correlation',
    'log.forbidden_field',
    'log.message_style',
    'log.noise',
    'log.required_field',
    'log.severity',
    'metric.allowed_label',
    'metric.cardinality',
    'metric.forbidden_label',
    'metric.name_style',
    'metric.required',
    'slo.operation',
    'span.forbidden_attribute',
    'span.name_style',
    'span.required',
    'span.required_attribute',
    'taxonomy.reason',
  ]);
  expect(result.findings.filter(({ rule }) => rule === 'log.severity')).toEqual([
    {
      rule: 'log.severity',
      run_id: runs[1].run_id,
      place: expect.stringMatching(/^log \d+ "Payment went wrong"$/),
      message: 'The expected outcome "card_declined" is logged as error.',
      fix: expect.stringContaining('info'),
    },
  ]);
  expect(() => expect(runs).toSatisfyContract(CONTRACT)).toThrow(/span\.required {2}step 1 \(charge_payment\)/);
});

test('latency, cardinality, metric types, foreign trace ids and missing documents are found', async () => {
  const runs = await runsOf(careful);
  const { metrics: rulesForMetrics } = readContract(CONTRACT);
  expect(
    rules(
      check(runs, {
        slos: [{ name: 'quick', affected_operations: ['checkout.payment.charge'], target_p95_ms: 0.001 }],
      }),
    ),
  ).toEqual(['slo.latency']);
  expect(rules(check(runs, { metrics: { ...rulesForMetrics, max_label_values: 2 } }))).toEqual(['metric.cardinality']);
  expect(
    check(runs, { metrics: { required: [{ name: 'checkout.charge.duration', type: 'counter', labels: ['region'] }] } })
      .findings.slice(0, 2)
      .map(({ message }) => message),
  ).toEqual(['It lacks the labels region.', 'It is a histogram, not a counter.']);
  expect(
    rules(check(runs, { runbooks: ['runbooks/gone.md'], dashboards: ['gone.json', 'https://grafana.example/d/1'] })),
  ).toEqual(['docs.dashboard', 'docs.runbook']);
  const stale = await record(async () => logger.info({ trace_id: 'a'.repeat(32) }, 'paid'));
  expect(check([stale]).findings).toContainEqual(
    expect.objectContaining({ rule: 'log.correlation', message: "Its trace_id is not the run's." }),
  );
});

test('metric points are captured from an SDK too, and still reach it', async () => {
  host();
  metrics.setGlobalMeterProvider(new MeterProvider());
  const counter = metrics.getMeter('shop').createCounter('checkout.seen');
  const run = await record(async () => [1, 2].map((value) => counter.add(value, { provider: 'a' })));
  expect(run.metrics).toEqual([
    { name: 'checkout.seen', kind: 'counter', attributes: { provider: 'a' }, points: 2, sum: 3 },
  ]);
});

describe('agenttel check', () => {
  async function recordedWith(version) {
    const folder = project({}, ['pino', '@opentelemetry/api']);
    cpSync(FIXTURE, folder.path, { recursive: true });
    const baskets = JSON.stringify(['good', 'empty', 'slow'].map(basket));
    await folder.node([
      '--import',
      'tsx',
      '--input-type=module',
      '-e',
      `const { checkout } = await import('./${version}.ts'); for (const basket of ${baskets}) await checkout(basket);`,
    ]);
    return folder;
  }

  test('exits 0 for the careful agent, however the contract was saved, and 2 where it cannot check', async () => {
    const folder = await recordedWith('careful');
    const path = '.observability/service.yaml';
    const text = folder.read(path);
    folder.write({ [path]: Buffer.from(`\uFEFF\r\n${text.replaceAll('\n', '\r\n')}`, 'utf16le') });
    expect(await folder.agenttel('check')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('The contract holds in 3 runs.'),
    });
    folder.write({ [path]: text.replace('forbidden_fields', 'forbiden_fields') });
    expect(await folder.agenttel('check')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/line 9: unknown key "logger\.forbiden_fields".*"forbidden_fields"/),
    });
    expect(await folder.agenttel('check --contract none.yaml')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('no contract at none.yaml'),
    });
    folder.write({ [path]: text });
    rmSync(join(folder.path, 'trajectories'), { recursive: true });
    expect(await folder.agenttel('check')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('no runs to check'),
    });
  });

  test('exits 1 for the careless one, in text, JSON and markdown', async () => {
    const folder = await recordedWith('careless');
    expect(await folder.agenttel('check')).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/log\.noise .* and 1 more\n.*\n {2}Fix: /),
    });
    const { findings, runs } = JSON.parse((await folder.agenttel('check latest --json')).stdout);
    expect([runs, Object.keys(findings[0])]).toEqual([1, ['rule', 'run_id', 'place', 'message', 'fix']]);
    const [{ path }] = await folder.runs();
    folder.write({ [path]: folder.read(path).replace('entering checkout', '`|<img src=x> [a](http://b) @all') });
    const html = new MarkdownIt({ html: true }).render((await folder.agenttel('check --format markdown')).stdout);
    expect([/<table>.*&lt;img/s.test(html), /<img|<a /.test(html)]).toEqual([true, false]);
  });
});
