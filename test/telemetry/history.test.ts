import { expect, test } from 'vitest';
import { runEngineOver } from '../../src/telemetry/detection/history.js';

test('a rollback counts as a deployment, and versions that take turns in a rollout do not', () => {
  const minutes = { 0: '1', 30: '1', 31: '2', 32: '1', 33: '2', 60: '2', 61: '1' };
  const runs = Object.entries(minutes).map(([minute, version]) => ({
    run_id: minute,
    started_at: new Date(minute * 60_000).toISOString(),
    deployment: { version },
    spans: [],
  }));
  expect(runEngineOver(runs, {}).events.map(({ run_id }) => run_id)).toEqual(['0', '31', '61']);
});
