import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { InMemoryTransport } from '@modelcontextprotocol/sdk/inMemory.js';
import { createMcpServer } from 'agenttel/mcp';
import { onTestFinished } from 'vitest';
import { totalsOf } from '../../../src/format/trajectory/trajectory.js';
import { saveRun } from '../../../src/store/stored-runs.js';
import { configured } from '../../support/runs.js';

/** The official client. `call` gives a tool's JSON, and rejects with the text of a tool's error. */
export async function clientOn(transport) {
  const client = new Client({ name: 'test', version: '1' });
  const errors = [];
  client.onerror = (error) => errors.push(error);
  await client.connect(transport);
  onTestFinished(() => client.close());
  const text = async (name, args = {}, options = undefined) => {
    const { content, isError } = await client.callTool({ name, arguments: args }, undefined, options);
    if (isError) throw new Error(content[0].text);
    return content[0].text;
  };
  return { client, errors, text, call: async (...args) => JSON.parse(await text(...args)) };
}

export async function overStdio(folder, args = [], env = {}) {
  const options = { command: process.execPath, args: [folder.cli, 'mcp', ...args], cwd: folder.path, env };
  const transport = new StdioClientTransport({ ...options, stderr: 'pipe' });
  let printed = '';
  transport.stderr.on('data', (text) => {
    printed += text;
  });
  return { ...(await clientOn(transport)), stderr: () => printed };
}

export function overHttp(url, token, headers = {}) {
  const requestInit = { headers: { authorization: `Bearer ${token}`, ...headers } };
  return clientOn(new StreamableHTTPClientTransport(new URL(url), { requestInit }));
}

export function serverWith(options = {}) {
  const server = createMcpServer({ source: 'store', ...options });
  onTestFinished(() => server.close());
  return server;
}

export async function embedded(options = {}) {
  const [ours, theirs] = InMemoryTransport.createLinkedPair();
  await serverWith(options).connect(theirs);
  return clientOn(ours);
}

/** An empty store and audit for one test, with further settings. */
export function freshStore({ mcp = {}, ...others } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'café mcp-'));
  // Away from this repository's own trajectories/, which would count too.
  const before = process.cwd();
  process.chdir(folder);
  onTestFinished(() => {
    process.chdir(before);
    rmSync(folder, { recursive: true, force: true });
  });
  const [store, audit] = [join(folder, 'runs'), join(folder, 'audit.jsonl')];
  configured({ store, ...others, mcp: { ...mcp, remediation: { audit, ...mcp.remediation } } });
  return { folder, store, audit };
}

export const START = Date.parse('2026-01-05T10:00:00Z');
export const at = (seconds) => new Date(START + Math.round(seconds * 1000)).toISOString();

let serial = 0;

/** Stores a run of the agent `shop` that calls `payments` once, at a time of the test's choice. */
export async function storeRun(seconds, { failed = false, ms = 100, version = '', input = 'a', header = {} } = {}) {
  const run_id = `run-${String(++serial).padStart(5, '0')}`;
  const span = (span_id, fields) => ({
    type: 'span',
    trace_id: '1'.repeat(32),
    span_id,
    started_at: at(seconds),
    duration_ms: ms,
    status: failed ? 'error' : 'ok',
    status_message: failed ? 'HTTP 503' : undefined,
    ...fields,
  });
  await saveRun([
    {
      type: 'run',
      schema_version: 1,
      run_id,
      agent: 'shop',
      conversation_id: run_id,
      started_at: at(seconds),
      input: [input],
      deployment: version ? { version } : {},
      tags: [],
      ...header,
    },
    span('2'.repeat(16), {
      parent_span_id: '3'.repeat(16),
      name: 'POST',
      kind: 'client',
      attributes: { 'server.address': 'payments', 'http.response.status_code': failed ? 503 : 200 },
    }),
    span('3'.repeat(16), {
      parent_span_id: null,
      name: 'invoke_agent',
      kind: 'internal',
      attributes: { 'agenttel.agentic.agent.name': 'shop' },
    }),
    { type: 'end', status: failed ? 'failure' : 'success', duration_ms: ms, totals: totalsOf([]) },
  ]);
  return run_id;
}

/** So many runs, one a second. */
export async function storeRuns(count, from, options = {}) {
  const ids = [];
  for (let index = 0; index < count; index++) ids.push(await storeRun(from + index, options));
  return ids;
}
