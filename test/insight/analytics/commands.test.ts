import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { serve } from '../../support/servers.js';
import { AT, call, enter } from './runs.js';

const at = `--at ${AT.toISOString()}`;
const HOSTILE = '\u001b[2J<img src=x onerror=alert(1)>';

test('list shows the times that an import lacks as unknown, and those of a quick run as they are', async () => {
  const undated = { started_at: new Date(0).toISOString(), imported: { format: 'tau-bench' } };
  const { agenttel } = enter([
    { id: 'quick', end: { duration_ms: 0 } },
    { id: 'undated', header: undated, end: { duration_ms: 0 } },
  ]);
  const [text, json] = await Promise.all([agenttel('list'), agenttel('list --json')]);
  expect(text.stdout).toMatch(
    /\nquick +support +success +1 +0 ms +- +"Hi"\nundated +support +success +1 +- +- +"Hi"\n/,
  );
  expect(JSON.parse(json.stdout).map((run) => run.started_at)).toEqual(['2026-03-20T11:59:00.000Z', null]);
});

test('report prints tables with no terminal control, or JSON', async () => {
  const { agenttel } = enter([{ steps: [call({ input: 5000 }), call({ model: HOSTILE })] }]);
  const [text, json] = await Promise.all([agenttel(`report ${at}`), agenttel(`report finops --since 7d --json ${at}`)]);
  expect(text).toMatchObject({ status: 0, stderr: '' });
  expect(text.stdout).toMatch(/^1 run up to 2026-03-20 12:00:00 UTC\nCosts leave out 1 unpriced call\./);
  expect(text.stdout).toContain('Those with token counts need a price');
  expect(text.stdout).toMatch(/Cost +Calls +Unpriced\n\$0\.0503 +2 +1\n/);
  expect(text.stdout).not.toContain('\u001b');
  expect(JSON.parse(json.stdout).panels[0].rows[0].values).toEqual({ cost_usd: 0.0503, calls: 2, unpriced_calls: 1 });
});

test('report writes one HTML file, in which recorded text is no markup', async () => {
  const { agenttel, read } = enter([{ steps: [call({ model: HOSTILE })] }]);
  expect(await agenttel('report --format html --out out/report.html')).toMatchObject({ status: 0, stdout: '' });
  expect(read('out/report.html')).toMatch(/^<!doctype html>.*onerror=alert/is);
  expect(read('out/report.html')).not.toContain('<img src=x');
});

test('alarms exits with 2 for no runs, 0 when none fires, 1 when one does, and 2 when its webhook fails', async () => {
  const server = await serve((_, response) => response.writeHead(400).end());
  const { add, agenttel } = enter([], { alarms: { routes: [{ format: 'slack', url: server.url }] } });
  expect(await agenttel('alarms')).toMatchObject({ status: 2, stderr: expect.stringContaining('no runs to judge') });
  add({ steps: [call({ model: 'home-made' })] });
  expect(await agenttel(`alarms ${at}`)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/too little history +token-trend/),
  });
  add({ id: 'down', steps: [call({ status: 500 })] });
  const quiet = await agenttel(`alarms --no-notify ${at}`);
  expect(quiet.stdout).toContain(
    'FIRING critical error-rate: Model call error rate, last 15m\n  50% is above 5% (agenttel show down)',
  );
  expect([quiet.status, server.requests.length]).toEqual([1, 0]);
  const sent = await agenttel(`alarms --json ${at}`);
  expect([sent.status, JSON.parse(sent.stdout).deliveries[0].error]).toEqual([
    2,
    expect.stringContaining('status 400'),
  ]);
});

test('query prints a table, reads a file in any encoding, and says what it left out', async () => {
  const { add, agenttel, write } = enter([{ agent: 'café' }]);
  write({
    'q.sql': Buffer.from(
      "\ufeff-- Agents\r\nSELECT agent, reward, steps FROM runs WHERE agent = 'café';\r\n",
      'utf16le',
    ),
  });
  expect(await agenttel('query --file q.sql')).toMatchObject({
    status: 0,
    stdout: 'agent  reward  steps\ncafé   NULL        1\n',
  });
  write({ 'old.sql': Buffer.from("SELECT 'café'", 'latin1') });
  expect(await agenttel('query --file old.sql')).toMatchObject({ status: 2, stderr: expect.stringContaining('UTF-8') });
  appendFileSync(add({}), 'oops\n');
  const { status, stdout, stderr } = await agenttel('query --json --file q.sql');
  expect([status, JSON.parse(stdout).length]).toEqual([2, 1]);
  expect(stderr).toContain('The figures leave out 1 file');
});

test('without DuckDB these commands say how to add it, and others work', async () => {
  const { agenttel, write } = enter([{}]);
  write({
    'hide.cjs': `const Module = require('node:module');
      const load = Module._load;
      Module._load = (name, ...rest) => load(name.startsWith('@duckdb/') ? 'not-installed' : name, ...rest);`,
  });
  const commands = ['list', 'report', 'alarms', ['query', 'SELECT 1']];
  const [list, ...results] = await Promise.all(
    commands.map((words) => agenttel(words, { NODE_OPTIONS: '--require ./hide.cjs' })),
  );
  expect(list.status).toBe(0);
  for (const result of results)
    expect(result).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(/npm install .*@duckdb\/node-api\n$/),
    });
});
