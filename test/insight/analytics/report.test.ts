import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { buildReport } from '../../../src/insight/analytics/report.js';
import { AT, call, DAY, enter, HOUR, MINUTE, subAgent, thrown, times, toolCall } from './runs.js';

const role = (name, session) => `arn:aws:sts::123456789012:assumed-role/${name}/${session}`;
const anomaly = { type: 'log', timestamp: '2026-03-20T10:20:01Z', level: 'warn', event: 'agenttel.anomaly.detected' };

// Costs in millionths of a dollar, as input + output:
//   a1  1,000 fresh × 10 + 1,500 read × 1 + 500 written × 20 = 21,500; 100 × 30 = 3,000
//   a3  4,000 × 10 = 40,000; 500 × 30 = 15,000
//   b1  5,000 × 10 = 50,000; 50 × 30 = 1,500
//   c3  1,000 × 1 = 1,000; 200 × 2 = 400
//   b2 failed, and c2 has no price. The sum is 112,500 + 19,900 = 132,400.
const RUNS = [
  {
    id: 'a',
    ago: 110 * MINUTE,
    header: { metadata: { caller_arn: role('chat', 'one'), region: 'us-east-1', inference_region: 'us-west-2' } },
    steps: [
      call({ input: 3000, output: 100, read: 1500, written: 500, stop: 'tool_calls', ms: 1000 }),
      toolCall('lookup', { ms: 50 }),
      call({ input: 4000, output: 500, stop: 'length', ms: 3000, request: { temperature: 0.2, max_tokens: 500 } }),
    ],
  },
  {
    id: 'b',
    ago: 100 * MINUTE,
    header: { metadata: { caller_arn: role('chat', 'two'), region: 'us-east-1' } },
    steps: [
      call({ input: 5000, output: 50, stop: 'end_turn', ms: 2000 }),
      call({ status: 503, ms: 20 }),
      toolCall('lookup', { ms: 150, error: 'No such order' }),
    ],
    end: { status: 'failure', error: thrown('Gave up') },
    extra: [
      { ...anomaly, body: { z_score: 4 } },
      { ...anomaly, event: 'agent.started' },
    ],
  },
  {
    id: 'c',
    ago: 10 * MINUTE,
    agent: 'billing',
    steps: [
      subAgent('summary'),
      call({ model: 'home-made', input: 70, output: 30, stop: 'STOP', prompt: 'Other', ms: 400 }),
      call({
        model: 'small',
        input: 1000,
        output: 200,
        ms: 500,
        parent: 1,
        attributes: { 'gen_ai.response.time_to_first_chunk': 0.25 },
      }),
    ],
  },
  { id: 'too-old', ago: 2 * DAY },
  { id: 'too-new', ago: -HOUR },
  { id: 'replayed', header: { replay_of: 'a' } },
];

const at = (time) => `2026-03-20T${time}:00.000Z`;
const MIDNIGHT = at('00:00');
const HASH = expect.stringMatching(/^[0-9a-f]{16}$/);

/** Each panel's rows: its columns in order, then the runs behind the row. */
const EXPECTED = {
  'stop-reasons': [
    ['big', 'end_turn', 1, 0.25, 'b'],
    ['big', 'error', 1, 0.25, 'b'],
    ['big', 'max_tokens', 1, 0.25, 'a'],
    ['big', 'tool_use', 1, 0.25, 'a'],
    ['home-made', 'end_turn', 1, 1, 'c'],
    ['small', 'end_turn', 1, 1, 'c'],
  ],
  'completion-rate': [
    [at('10:00'), 2, 1, 2 / 3, 'a b'],
    [at('11:00'), 2, 0, 1, 'c'],
  ],
  'token-efficiency': [['big', 'openai-chat', 'chat', 2, 4000, 75, 8000, 'b a']],
  'region-latency': [
    ['big', 'us-east-1', 'us-west-2', 2, 2000, 2000, 2900, 2980, 1000, 'a'],
    ['big', 'us-east-1', null, 1, 2000, 2000, 2000, 2000, 0, 'b'],
    ['home-made', null, null, 1, 400, 400, 400, 400, 0, 'c'],
    ['small', null, null, 1, 500, 500, 500, 500, 0, 'c'],
  ],
  'prompt-caching': [[HASH, 'big', 3, 12_000, 4000, 1500, 500, 'Be brief.', 'b a']],
  'traces-and-errors': [
    [at('10:00'), 2, 2, 'b a'],
    [at('11:00'), 1, 0, 'c'],
  ],
  'span-errors': [
    ['chat big', 'support', 503, 1, 1, 20, 'Busy', 'b'],
    ['execute_tool lookup', 'support', null, 1, 1, 150, 'No such order', 'b'],
  ],
  'component-performance': [
    [at('10:00'), 'chat big', 'support', 4, 1505, 1500, 2850, 2970, 6020, 'b a'],
    [at('11:00'), 'chat small', 'billing', 1, 500, 500, 500, 500, 500, 'c'],
    [at('11:00'), 'chat home-made', 'billing', 1, 400, 400, 400, 400, 400, 'c'],
    [at('10:00'), 'execute_tool lookup', 'support', 2, 100, 100, 145, 149, 200, 'b a'],
    [at('11:00'), 'chat summary', 'billing', 1, 1, 1, 1, 1, 1, 'c'],
  ],
  'total-spend': [[0.1324, 6, 1, 'c b a']],
  'daily-cost': [[MIDNIGHT, 0.1324, 6, 1, 'c b a']],
  'cost-by-model': [
    ['big', 0.131, 1310 / 1324, 4, 0, 'b a'],
    ['small', 0.0014, 14 / 1324, 1, 0, 'c'],
    ['home-made', null, null, 1, 1, 'c'],
  ],
  'top-spenders': [
    ['chat', 0.131, 4, 0.131 / 3, 0, 'b a'],
    ['billing', 0.0014, 2, 0.0014, 1, 'c'],
  ],
  'cost-split': [
    [at('10:00'), 0.1115, 0.0195, null, 0, 'b a'],
    [at('11:00'), 0.001, 0.0004, null, 1, 'c'],
  ],
  'call-count': [
    [at('10:00'), 2, 'a'],
    [at('10:15'), 2, 'b'],
    [at('11:45'), 2, 'c'],
  ],
  'token-split': [
    [at('10:10'), 7000, 600, 'a'],
    [at('10:20'), 5000, 50, 'b'],
    [at('11:50'), 1070, 230, 'c'],
  ],
  'total-tokens': [
    [at('10:10'), 7600, 'a'],
    [at('10:20'), 5050, 'b'],
    [at('11:50'), 1300, 'c'],
  ],
  'latest-calls': [
    [at('11:50'), 'c', 3, 'small', null, null, 1000, 200, 1200, null, null, 0.0014, 'c'],
    [at('11:50'), 'c', 2, 'home-made', null, null, 70, 30, 100, null, null, null, 'c'],
    [at('10:20'), 'b', 2, 'big', null, null, null, null, null, null, null, null, 'b'],
    [at('10:20'), 'b', 1, 'big', null, null, 5000, 50, 5050, null, null, 0.0515, 'b'],
    [at('10:10'), 'a', 3, 'big', 0.2, 500, 4000, 500, 4500, null, null, 0.055, 'a'],
    [at('10:10'), 'a', 1, 'big', null, null, 3000, 100, 3100, 1500, 500, 0.0245, 'a'],
  ],
  'largest-calls': [
    [at('10:20'), 'b', 1, 'big', 5000, 50, 5050, 2000, 'Be brief.', 'Done.', 'b'],
    [at('10:10'), 'a', 3, 'big', 4000, 500, 4500, 3000, 'Be brief.', 'Done.', 'a'],
    [at('10:10'), 'a', 1, 'big', 3000, 100, 3100, 1000, 'Be brief.', 'Done.', 'a'],
    [at('11:50'), 'c', 3, 'small', 1000, 200, 1200, 500, 'Be brief.', 'Done.', 'c'],
    [at('11:50'), 'c', 2, 'home-made', 70, 30, 100, 400, 'Other', 'Done.', 'c'],
  ],
  overview: [[3, 2 / 3, 6, 0.1324, 1, 'b c a']],
  'daily-runs': [[MIDNIGHT, 3, 1, 'b c a']],
  'error-rate': [[MIDNIGHT, 6, 1, 1 / 6, 'b c a']],
  'top-models': [
    ['big', 4, 12_650, 0.131, 0, 0.25, 'b a'],
    ['home-made', 1, 100, null, 1, 0, 'c'],
    ['small', 1, 1200, 0.0014, 0, 0, 'c'],
  ],
  'latest-runs': [
    [at('11:50'), 'c', 'billing', 'success', 3, 1000, 0.0014, '"Hi"', 'c'],
    [at('10:20'), 'b', 'support', 'failure', 3, 1000, 0.0515, '"Hi"', 'b'],
    [at('10:10'), 'a', 'support', 'success', 3, 1000, 0.0795, '"Hi"', 'a'],
  ],
  'tokens-by-feature': [
    ['support', 4, 12_000, 650, 0.131, 0, 'b a'],
    ['summary', 1, 1000, 200, 0.0014, 0, 'c'],
    ['billing', 1, 70, 30, null, 1, 'c'],
  ],
  'latency-breakdown': [
    ['chat big', 'support', 4, 1505, 1500, 2850, 2970, 6020, 'b a'],
    ['chat small', 'billing', 1, 500, 500, 500, 500, 500, 'c'],
    ['chat home-made', 'billing', 1, 400, 400, 400, 400, 400, 'c'],
    ['execute_tool lookup', 'support', 2, 100, 100, 145, 149, 200, 'b a'],
    ['chat summary', 'billing', 1, 1, 1, 1, 1, 1, 'c'],
  ],
  'first-chunk': [['small', 1, 250, 250, 'c']],
  'error-details': [
    ['agent support', 'TypeError', 'Gave up', 1, at('10:20'), 'TypeError: Gave up\n at f', 'b'],
    ['model big', '503', 'Busy', 1, at('10:20'), null, 'b'],
    ['tool lookup', 'TypeError', 'No such order', 1, at('10:20'), 'TypeError: No such order\n at f', 'b'],
  ],
  events: [['agenttel.anomaly.detected', 'warn', 1, '2026-03-20T10:20:01.000Z', '{"z_score":4}', 'b']],
};

const panelOf = (report, id) => report.panels.find((panel) => panel.id === id);

test('every panel has the values that were worked out on paper', async () => {
  enter(RUNS);
  const report = await buildReport({ since: '1d', at: AT });
  expect(report).toMatchObject({ runs: 3, unpriced_calls: 1, since: '2026-03-19T12:00:00.000Z', problems: [] });
  expect(report.panels.map(({ id }) => id).sort()).toEqual(Object.keys(EXPECTED).sort());
  for (const { id, columns, rows, chart } of report.panels) {
    const cells = rows.map(({ values, run_ids }) => [...columns.map(({ key }) => values[key]), run_ids.join(' ')]);
    const close = EXPECTED[id].map((row) =>
      row.map((cell) => (typeof cell === 'number' ? expect.closeTo(cell, 9) : cell)),
    );
    expect.soft(cells, id).toEqual(close);
    const charted = [chart.x, chart.series, ...(chart.y ?? [])].filter(Boolean);
    expect(columns.map(({ key }) => key)).toEqual(expect.arrayContaining(charted));
  }
  expect(JSON.parse(JSON.stringify(report))).toEqual(report);
});

test('a dashboard holds only its own panels, and with no period reaches back to the first run', async () => {
  enter(RUNS);
  const report = await buildReport({ dashboard: 'devops', at: AT });
  expect(report).toMatchObject({ runs: 4, since: null });
  expect(report.dashboards).toEqual([{ id: 'devops', title: 'DevOps', panels: Object.keys(EXPECTED).slice(0, 8) }]);
  expect(report.panels).toHaveLength(8);
});

test('an empty project has no rows, and an unknown cost is not 0', async () => {
  enter();
  const report = await buildReport();
  expect(report.panels.filter(({ rows }) => rows.length > 0).map(({ id }) => id)).toEqual(['overview', 'total-spend']);
  expect(panelOf(report, 'total-spend').rows).toEqual([
    { values: { cost_usd: null, calls: 0, unpriced_calls: 0 }, run_ids: [] },
  ]);
});

test('a long series gets wider periods and loses nothing, and a long table says that it was cut', async () => {
  const { add } = enter();
  const steps = times(2200, (index) => call({ model: `big-${index % 600}` }));
  const path = add({ ago: 10 * DAY, steps });
  let step = 0;
  writeFileSync(
    path,
    readFileSync(path, 'utf8').replace(/"start_ms":0/g, () => `"start_ms":${step++ * 5 * MINUTE}`),
  );
  const report = await buildReport({ dashboard: 'finops', at: AT });
  const tokens = panelOf(report, 'total-tokens');
  expect(tokens).toMatchObject({ bucket_ms: 15 * MINUTE, truncated: false });
  expect(tokens.rows.reduce((sum, { values }) => sum + values.total_tokens, 0)).toBe(2200 * 110);
  expect(panelOf(report, 'cost-by-model')).toMatchObject({ truncated: true, rows: { length: 500 } });
  expect(panelOf(report, 'latest-calls').rows).toHaveLength(200);
  expect(panelOf(report, 'largest-calls').rows).toHaveLength(10);
});

test.each([
  [{ dashboard: 'sales' }, 'no dashboard "sales"'],
  [{ since: '01/02/2026' }, '--since cannot be "01/02/2026"'],
  [{ since: '2026-04-01', at: AT }, 'is after the end'],
])('%o is refused', async (options, message) => {
  await expect(buildReport(options)).rejects.toThrow(message);
});
