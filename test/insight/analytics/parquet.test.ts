import { readdirSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, onTestFinished, test, vi } from 'vitest';
import { exportParquet } from '../../../src/insight/analytics/parquet.js';
import { serve } from '../../support/servers.js';
import { AT, call, DAY, enter, HOUR, toolCall } from './runs.js';

const RUNS = [
  { id: 'old', ago: 2 * DAY, header: { tags: ['beta'] } },
  { id: 'morning', ago: 6 * HOUR, steps: [call({ input: 7 }), toolCall('lookup')] },
  { id: 'noon' },
];

async function read(sql) {
  const instance = await DuckDBInstance.create();
  const rows = (await (await instance.connect()).runAndReadAll(sql)).getRowsJson();
  instance.closeSync();
  return rows;
}

test('each table is written by date, with definitions that match the files', async () => {
  const folder = enter(RUNS);
  expect(await exportParquet("o'ut", { at: AT })).toEqual({
    files: 7,
    rows: { runs: 3, model_calls: 3, tool_calls: 1, spans: 4, events: 0 },
  });
  expect(readdirSync("o'ut/runs", { recursive: true }).sort()).toEqual([
    'date=2026-03-18',
    'date=2026-03-18/data.parquet',
    'date=2026-03-20',
    'date=2026-03-20/data.parquet',
  ]);
  const files = `'${folder.path}/o''ut/runs/*/*.parquet'`;
  expect(await read(`SELECT date, run_id, started_at, input_tokens, tags FROM ${files} ORDER BY started_at`)).toEqual([
    ['2026-03-18', 'old', '2026-03-18 12:00:00', '100', ['beta']],
    ['2026-03-20', 'morning', '2026-03-20 06:00:00', '7', []],
    ['2026-03-20', 'noon', '2026-03-20 11:59:00', '100', []],
  ]);
  const columns = (await read(`DESCRIBE FROM ${files}`)).map(([name]) => name);
  const [athena, trino] = ['athena', 'trino'].map((engine) => folder.read(`o'ut/${engine}.sql`));
  for (const text of [athena, trino]) {
    const [, definition] = /agenttel\.runs \(([^;]+);/.exec(text);
    expect([...definition.matchAll(/[`"](\w+)[`"] /g)].map(([, name]) => name)).toEqual(columns);
  }
  expect(athena).toContain("'projection.date.range' = '2026-03-18,NOW'");
  expect(trino).toMatch(/external_location = 'file:\/\/.*o''ut\/runs\/'/);
});

test('a later export of part of a day loses no row, and doubles none', async () => {
  const { add, path } = enter(RUNS);
  await exportParquet('out', { at: AT });
  add({ id: 'new' });
  expect((await exportParquet('out', { since: '1h', at: AT })).rows.runs).toBe(3);
  expect((await read(`SELECT run_id FROM '${path}/out/runs/*/*.parquet' ORDER BY 1`)).flat()).toEqual([
    'morning',
    'new',
    'noon',
    'old',
  ]);
});

test.each([
  ['package.json', 'Cannot write package.json/runs'],
  ['gs://bucket', 's3://bucket/prefix'],
  ['', 'Give a folder'],
])('the target "%s" is refused', async (target, message) => {
  enter(RUNS);
  await expect(exportParquet(target)).rejects.toThrow(message);
});

test('an S3 target gets the same files, and definitions that point to it', async () => {
  const server = await serve((_, response) => response.end());
  const environment = { AGENTTEL_S3_ENDPOINT: server.url, AWS_ACCESS_KEY_ID: 'dummy', AWS_SECRET_ACCESS_KEY: 'dummy' };
  for (const [name, value] of Object.entries({ ...environment, AWS_REGION: 'us-east-1' })) vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
  enter([{}]);
  await exportParquet('s3://bucket/tables/');
  const objects = server.requests.map(({ url, body }) => [decodeURIComponent(url.split('?')[0]), String(body)]);
  expect(Object.fromEntries(objects)).toEqual({
    '/bucket/tables/runs/date=2026-03-20/data.parquet': expect.stringMatching(/^PAR1.*PAR1$/s),
    '/bucket/tables/model_calls/date=2026-03-20/data.parquet': expect.stringMatching(/^PAR1.*PAR1$/s),
    '/bucket/tables/spans/date=2026-03-20/data.parquet': expect.stringMatching(/^PAR1.*PAR1$/s),
    '/bucket/tables/athena.sql': expect.stringContaining("LOCATION 's3://bucket/tables/runs/'"),
    '/bucket/tables/trino.sql': expect.stringContaining("external_location = 's3://bucket/tables/runs/'"),
  });
});
