import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runQuery } from '../../../src/insight/analytics/query.js';
import { serve } from '../../support/servers.js';
import { enter } from './runs.js';

test('values come back as plain JSON, with times in UTC', async () => {
  enter([{ header: { tags: ['beta'], metadata: { team: 'café' } } }]);
  const [row] = await runQuery(`SELECT count(*) AS n, sum(steps) AS steps, 1.25 AS decimal, 9007199254740993 AS huge,
    min(started_at) AS time, min(started_at)::TIMESTAMPTZ AS zoned, min(started_at)::DATE AS day, first(tags) AS tags,
    first(metadata->>'team') AS team, { a: [1::BIGINT, NULL] } AS nested, NULL AS __proto__ FROM runs`);
  expect(JSON.stringify(row)).toBe(
    '{"n":1,"steps":1,"decimal":1.25,"huge":"9007199254740993","time":"2026-03-20T11:59:00.000Z",' +
      '"zoned":"2026-03-20T11:59:00.000Z","day":"2026-03-20","tags":["beta"],"team":"café","nested":{"a":[1,null]},"__proto__":null}',
  );
  expect((await runQuery('SHOW TABLES;')).map(({ name }) => name)).toEqual([
    'events',
    'model_calls',
    'runs',
    'spans',
    'tool_calls',
  ]);
});

test('maxRows cuts a result of any size, and timeoutMs stops a long query', async () => {
  enter();
  expect(await runQuery('FROM range(1000000000000) -- all', { maxRows: 2 })).toEqual([{ range: 0 }, { range: 1 }]);
  await expect(runQuery('SELECT sum(range) FROM range(1000000000000000)', { timeoutMs: 50 })).rejects.toThrow(
    'stopped after 50 ms',
  );
});

test('an error far into a result is an error, not a short result', async () => {
  enter();
  const sql = "SELECT CASE WHEN range = 400000 THEN error('late') END FROM range(500000)";
  for (const maxRows of [undefined, 450_000]) await expect(runQuery(sql, { maxRows })).rejects.toThrow('late');
});

test('a query can change nothing, and reach no file, host or extension', async () => {
  const { write } = enter([{}]);
  write({ 'own.csv': 'a\n1\n' });
  const server = await serve((_, response) => response.end('a\n1\n'));
  const statements = [
    'DELETE FROM runs',
    'CREATE TEMP TABLE t AS SELECT 1',
    'SELECT 1; DROP TABLE runs',
    "COPY runs TO 'out.csv'",
    "EXPLAIN ANALYZE COPY runs TO 'out.csv'",
    "ATTACH 'out.db'",
    "FROM 'own.csv'",
    "FROM read_text('own.csv')",
    "FROM glob('*')",
    "FROM glob('.agenttel/index/*')",
    `FROM read_csv('${server.url}/a.csv')`,
    `INSTALL httpfs FROM '${server.url}'`,
    'LOAD httpfs',
    'SET enable_external_access = true',
    "FROM enable_logging(storage = 'file', storage_path = 'out.log')",
  ];
  for (const sql of statements) await expect(runQuery(sql), sql).rejects.toMatchObject({ code: 'BAD_QUERY' });
  expect(['out.csv', 'out.db', 'out.log'].filter(existsSync)).toEqual([]);
  expect(server.connections).toBe(0);
  expect(await runQuery('SELECT count(*) AS n FROM runs')).toEqual([{ n: 1 }]);
});

test.each([
  [' ', 'The query is empty'],
  ['-- nothing', 'exactly one SELECT'],
  ['SELEC 1', 'syntax error'],
  ['SELECT cost FROM runs', 'cost_usd'],
  ['FROM calls', 'The tables are runs, model_calls, tool_calls, spans, events'],
])('"%s" gets an error that helps', async (sql, message) => {
  enter();
  await expect(runQuery(sql)).rejects.toThrow(message);
});
