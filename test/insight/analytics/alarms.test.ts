import { expect, test } from 'vitest';
import { ALARM_IDS } from '../../../src/config/sections/alarms.js';
import { evaluateAlarms } from '../../../src/insight/analytics/alarms.js';
import { AT, call, DAY, enter, HOUR, MINUTE, times, toolCall } from './runs.js';

const calls = (count, options = {}) => times(count, () => call(options));
const run = (ago, ...steps) => ({ ago, steps: steps.flat() });
const now = (...steps) => run(MINUTE, ...steps);
/** One run on each of the seven days before a window of this length. */
const week = (window, ...steps) => times(7, (day) => run(window + day * DAY + 12 * HOUR, ...steps));
const spend = (cost, model = 'other') => call({ model, cost });
const tokens = (input, output = 0) => call({ input, output });
const failedTools = (count) => times(count, () => toolCall('lookup', { error: 'Down' }));

const dailyCost = { runs: (cost) => [...week(DAY, spend(2)), now(spend(cost))], ok: [3, 1.5], firing: [3.2, 1.6] };
const errorRate = (ago) => ({
  runs: (good) => [run(ago - MINUTE, calls(good), call({ status: 500 })), run(ago + MINUTE, calls(9, { status: 500 }))],
  ok: [19, 0.05],
  firing: [15, 0.0625],
});

/** For each alarm: its runs, and the argument and value at which it just holds, and at which it fires. */
const CASES = {
  'completion-rate': {
    runs: (good) => [run(90 * MINUTE, call(), call({ stop: 'length' })), now(calls(good), call({ stop: 'length' }))],
    ok: [19, 0.95],
    firing: [15, 0.9375],
  },
  'token-waste': {
    runs: (input) => [
      run(23 * HOUR, tokens(60_000, 199), tokens(2000, 1), tokens(9000, 200)),
      run(25 * HOUR, tokens(50_000, 1)),
      { ...now(tokens(90_000, 1)), agent: 'another' },
      now(tokens(input, 1)),
    ],
    ok: [40_000, 100_000],
    firing: [40_001, 100_001],
    subject: 'support',
  },
  // Of two values, the 95th percentile is 95% of the way from the lower to the higher.
  'region-latency': {
    runs: (ms) => [
      { ...now(call({ ms: 500 }), call({ ms })), header: { metadata: { region: 'eu-west-1' } } },
      { ...now(calls(40)), header: { metadata: { region: 'us-east-1' } } },
    ],
    ok: [10_500, 10_000],
    firing: [10_600, 10_095],
    subject: 'big in eu-west-1',
  },
  'agent-error-rate': {
    runs: (good) => [
      ...times(good, () => now(call())),
      run(14 * MINUTE, failedTools(1)),
      run(16 * MINUTE, failedTools(5)),
    ],
    ok: [9, 0.1],
    firing: [7, 0.125],
  },
  'component-errors': {
    runs: (errors) => [now(failedTools(errors), calls(5, { status: 429 })), run(16 * MINUTE, failedTools(5))],
    ok: [10, 10],
    firing: [11, 11],
    subject: 'execute_tool lookup in support',
  },
  'component-latency': {
    runs: (ms) => [run(50 * MINUTE, toolCall('search', { ms: 250 }), toolCall('search', { ms }), calls(40))],
    ok: [5250, 5000],
    firing: [5350, 5095],
    subject: 'execute_tool search in support',
  },
  'unhealthy-stops': {
    runs: (good) => [now(calls(good), call({ stop: 'content_filter' }), calls(30, { model: 'small' }))],
    ok: [9, 0.1],
    firing: [7, 0.125],
    subject: 'big',
  },
  'daily-cost-spike': dailyCost,
  // $24 a day is $1 an hour.
  'hourly-cost-anomaly': {
    runs: (cost) => [...week(HOUR, spend(24)), now(spend(cost))],
    ok: [3, 3],
    firing: [3.1, 3.1],
  },
  'cost-concentration': {
    runs: (cost) => [run(20 * HOUR, spend(cost, 'one')), now(spend(4, 'two')), run(25 * HOUR, spend(99, 'two'))],
    ok: [6, 0.6],
    firing: [12, 0.75],
    subject: 'one',
  },
  'token-volume-spike': {
    runs: (input) => [...week(HOUR, tokens(2000, 400)), now(tokens(input, 50))],
    ok: [150, 2],
    firing: [151, 2.01],
  },
  'error-cost-waste': errorRate(HOUR),
  'caller-budget': {
    runs: (cost) => [
      ...week(DAY, spend(1)),
      now(spend(cost)),
      ...[...week(DAY, spend(50)), now(spend(50))].map((large) => ({ ...large, agent: 'large' })),
    ],
    ok: [2, 2],
    firing: [2.5, 2.5],
    subject: 'support',
  },
  'token-ratio': {
    runs: (input) => times(12, (period) => run((period * 5 + 1) * MINUTE, tokens(period === 7 ? input : 9000, 100))),
    ok: [2000, 20],
    firing: [2100, 21],
  },
  'high-token-call': {
    runs: (output) => [{ ...now(tokens(19_000, output), tokens(15_000)), id: 'large' }, run(25 * HOUR, tokens(90_000))],
    ok: [1000, 20_000],
    firing: [1001, 20_001],
    subject: 'large',
  },
  'error-rate': errorRate(15 * MINUTE),
  latency: {
    runs: (ms) => [now(call({ ms: 500 }), call({ ms, model: 'small' }), call({ status: 400, ms: 1 }))],
    ok: [10_500, 10_000],
    firing: [10_600, 10_095],
  },
  'daily-cost': dailyCost,
  'model-unavailable': {
    runs: (errors) => [
      run(9 * MINUTE, calls(5, { status: 503 })),
      run(5 * MINUTE, call()),
      now(calls(errors, { status: 503 }), calls(4, { model: 'small', status: 400 })),
    ],
    ok: [2, 2],
    firing: [3, 3],
    subject: 'big',
  },
  'token-trend': {
    runs: (input) => [...week(7 * DAY, tokens(1000)), ...week(0, tokens(input))],
    ok: [1200, 1.2],
    firing: [1210, 1.21],
  },
  'latency-trend': {
    runs: (ms) => [...week(7 * DAY, call({ ms: 1000 })), ...week(0, call({ ms }))],
    ok: [1200, 1.2],
    firing: [1300, 1.3],
    subject: 'big',
  },
  'cache-hit-drop': {
    runs: (read) => [...week(DAY, call({ input: 1000, read: 500 })), now(call({ input: 1000, read }))],
    ok: [400, 0.8],
    firing: [350, 0.7],
  },
  // 32 calls a day are a third of a call in 15 minutes.
  'unusual-requests': {
    runs: (count) => [...week(30 * MINUTE, calls(32)), run(20 * MINUTE, calls(count)), now(calls(9))],
    ok: [1, 3],
    firing: [2, 6],
  },
};

async function alarm(id, runs, settings = undefined) {
  enter(runs, settings && { alarms: { rules: { [id]: settings } } });
  return (await evaluateAlarms({ at: AT })).alarms.find((candidate) => candidate.id === id);
}

const STATES = ALARM_IDS.flatMap((id) => ['ok', 'firing'].map((state) => [id, state]));

test.each(STATES)('%s is %s on that side of its threshold', async (id, state) => {
  const {
    runs,
    subject = null,
    [state]: [argument, value],
  } = CASES[id];
  const result = await alarm(id, runs(argument));
  expect(result).toMatchObject({ state, value });
  expect(result.findings[0].subject).toBe(subject);
});

test('a new project is told that it has too little history, for every alarm with a baseline', async () => {
  enter([run(400 * DAY, call()), run(3 * DAY, call({ read: 50 })), now(call())]);
  const { alarms } = await evaluateAlarms({ at: AT });
  const compared = alarms.filter(({ baseline }) => baseline);
  expect(compared.map(({ state }) => state)).toEqual(Array(9).fill('insufficient_history'));
  expect(compared[0].message).toBe('needs 7d before the last 24h, and has 2d');
  expect(alarms.filter(({ severity }) => severity === 'critical').map(({ id }) => id)).toEqual([
    ...['agent-error-rate', 'component-errors', 'error-rate', 'latency', 'daily-cost', 'model-unavailable'],
  ]);
});

test('with nothing in their windows, no alarm passes', async () => {
  enter([run(30 * DAY, call()), run(-HOUR, call({ status: 500 }))]);
  expect(new Set((await evaluateAlarms({ at: AT })).alarms.map(({ state }) => state))).toEqual(new Set(['no_data']));
});

test('a caller with no history of its own is named', async () => {
  const result = await alarm('caller-budget', [
    ...week(DAY, spend(1)),
    now(spend(1)),
    { ...now(spend(9)), agent: 'new' },
  ]);
  expect(result.message).toBe('new: needs 7d before the last 24h, and has none');
  expect(result.findings.map(({ state }) => state)).toEqual(['insufficient_history', 'ok']);
});

test('unpriced calls are not taken for a cost of 0', async () => {
  const result = await alarm('daily-cost', [...week(DAY, spend(1)), now(call({ model: 'home-made' }))]);
  expect(result.state).toBe('no_data');
});

test.each([
  ['completion-rate', [now(call({ stop: 'length' }))], 'insufficient_history'],
  ['token-ratio', [now(tokens(9000, 1)), run(7 * MINUTE, tokens(9000, 1))], 'insufficient_history'],
  ['token-ratio', [now(tokens(9000, 1)), run(50 * MINUTE, tokens(9000, 1))], 'firing'],
  ['unusual-requests', [...week(30 * MINUTE, call()), now(calls(9))], 'ok'],
])('%s must last through its window (%#)', async (id, runs, state) => {
  expect((await alarm(id, runs)).state).toBe(state);
});

test('a slow call counts when it ends', async () => {
  const result = await alarm('latency', [{ ...run(20 * MINUTE, call({ ms: 10 * MINUTE })), id: 'slow' }]);
  expect(result.findings).toMatchObject([{ state: 'firing', value: 600_000, run_ids: ['slow'] }]);
});

test.each([
  [{ threshold: 0.5 }, { state: 'ok', message: '50% is not above 50%' }],
  [{ window: '1h' }, { state: 'firing', value: 0.25 }],
  [{ severity: 'warning' }, { state: 'firing', severity: 'warning' }],
  [{ 'min-samples': 3 }, { state: 'no_data', message: '2 of the 3 samples that it needs' }],
  [{ enabled: false }, { state: 'disabled' }],
])('the setting %o applies', async (settings, expected) => {
  const runs = [now(call(), call({ status: 500 })), run(30 * MINUTE, calls(2))];
  expect(await alarm('error-rate', runs, settings)).toMatchObject(expected);
});

test('a shorter baseline needs less history', async () => {
  const result = await alarm('daily-cost', [run(70 * HOUR, spend(4)), now(spend(5))], { baseline: '2d' });
  expect(result).toMatchObject({ state: 'firing', message: '$5.0000 is 2.5 times the usual $2.0000, above 1.5 times' });
});

test.each([
  ['error-rate', { threshold: 5 }, 'Write 5% as 0.05'],
  ['error-rate', { baseline: '7d' }, 'compares with no baseline'],
  ['error-rate', { window: '0m' }, 'expected a length'],
  ['eror-rate', {}, 'eror-rate'],
])('%s with %o is refused', async (id, settings, message) => {
  await expect(alarm(id, [], settings)).rejects.toThrow(message);
});
