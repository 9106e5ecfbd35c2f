import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { agent, record, tool } from 'agenttel';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { sendOtlp } from '../../../src/insight/interop/export/otlp-send.js';
import { importRuns } from '../../../src/insight/interop/import.js';
import { isoTime, nanosOf } from '../../../src/insight/interop/traces/signals.js';
import { calling, toolLoop } from '../../support/runs.js';
import { provider, serve } from '../../support/servers.js';
import { changesOf, exported, jsonLines, outline, workspace } from './support.js';

const TRACE = '0af7651916cd43dd8448eb211c80319c';
const START = 1769853600123456789n;
const id = (number) => String(number).padStart(16, 'a');
const typed = (value) =>
  typeof value === 'number'
    ? { intValue: String(value) }
    : { stringValue: typeof value === 'string' ? value : JSON.stringify(value) };
const listed = (fields) => Object.entries(fields).map(([key, value]) => ({ key, value: typed(value) }));

const span = (number, parent, name, attributes, fields = {}) => ({
  traceId: TRACE,
  spanId: id(number),
  parentSpanId: parent ? id(parent) : '',
  name,
  startTimeUnixNano: String(START + BigInt(number) * 1_000_000n),
  endTimeUnixNano: String(START + 99_000_001n),
  attributes: listed(attributes),
  ...fields,
});
const otlp = (...spans) => ({
  resourceSpans: [{ resource: { attributes: listed({ 'service.name': 'shop' }) }, scopeSpans: [{ spans }] }],
});
const chat = (input, output) => ({
  'gen_ai.operation.name': 'chat',
  'gen_ai.request.model': 'gpt-4o',
  'gen_ai.usage.input_tokens': input,
  'gen_ai.usage.output_tokens': output,
});

describe('import', () => {
  test('log records of one moment that differ in their attributes all stay, and a repeated one counts once', async () => {
    const selected = (name) => ({
      traceId: TRACE,
      spanId: id(1),
      timeUnixNano: String(START),
      attributes: listed({ 'event.name': 'agent.tool_selected', tool: name }),
    });
    const { run } = await workspace().import({
      'spans.json': otlp(span(1, 0, 'chat', chat(10, 1))),
      'logs.json': { resourceLogs: [{ scopeLogs: [{ logRecords: ['stock', 'price', 'stock'].map(selected) }] }] },
    });
    expect(run.logs.map((log) => log.tool)).toEqual(['stock', 'price']);
  });

  test('a call that several layers traced counts once, and sub-agents keep their place', async () => {
    const { run } = await workspace().import({
      'a.json': otlp(
        span(1, 0, 'invoke_agent', {
          'agenttel.agentic.agent.name': 'triage',
          'agenttel.agentic.invocation.goal': 'Find it',
          'gen_ai.usage.input_tokens': 30,
        }),
        span(2, 1, 'framework', chat(10, 1)),
        span(3, 2, 'sdk', { 'gen_ai.operation.name': 'chat' }),
        span(4, 1, 'invoke_agent expert', { 'gen_ai.operation.name': 'invoke_agent' }),
        span(5, 4, 'agenttel.agentic.tool_call', {
          'agenttel.agentic.step.tool_name': 'search',
          'agenttel.agentic.step.tool_status': 'timeout',
        }),
        span(6, 5, 'llm', {
          'openinference.span.kind': 'LLM',
          'llm.model_name': 'gpt-4o-mini',
          'llm.token_count.prompt': 20,
          'llm.token_count.completion': 2,
        }),
      ),
    });
    expect(run.steps.map(({ role, action, parent, inner }) => [role, action.name, parent, inner])).toEqual([
      ['model', 'gpt-4o', undefined, undefined],
      ['agent', 'expert', undefined, undefined],
      ['tool', 'search', 2, undefined],
      ['model', 'gpt-4o-mini', 3, true],
    ]);
    expect(run.steps[2].observation.error).toMatchObject({ $type: 'Error' });
    expect([run.header.agent, run.header.input, run.spans.length]).toEqual(['triage', ['Find it'], 6]);
    // $2.50 and $10 a million tokens for gpt-4o, $0.15 and $0.60 for gpt-4o-mini.
    expect(run.end.totals).toMatchObject({ input_tokens: 30, output_tokens: 3, cost_usd: 0.0000392 });
    await expect(changesOf(run, () => {})).rejects.toThrow(
      'does not hold the messages and the answer of every model call',
    );
  });

  test('no attribute that is read fails for holding an object with a field named toString', async () => {
    const folder = join(import.meta.dirname, '../../../src/insight/interop/traces');
    const source = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
    const keys = new Set(source.join().match(/(?<=')[a-z_]+(\.[a-z_]+)+(?=')/g));
    const values = [
      { kvlistValue: { values: listed({ toString: 1, valueOf: 1 }) } },
      { intValue: [{ toString: 1, valueOf: 1 }] },
    ];
    const traces = [...keys]
      .flatMap((key) => values.map((value) => ({ key, value })))
      .map((odd, index) => {
        const spans = [
          span(1, 0, 'root', {}),
          span(2, 1, 'chat', chat(1, 1)),
          span(3, 1, 'other', {}),
          span(4, 1, 'chat', chat(1, 1), { status: { code: 2 } }),
        ];
        const traceId = String(index + 1).padStart(32, '0');
        return otlp(...spans.map((one) => ({ ...one, traceId, attributes: [...one.attributes, odd] })));
      });
    const { bad_records: bad } = await importRuns([workspace().write('odd.jsonl', jsonLines(traces))]);
    expect([keys.size > 40, bad]).toEqual([true, []]);
  });

  test('base64 ids and bare nanoseconds give the same run, and the times come out exactly', async () => {
    const space = workspace();
    const hex = span(1, 0, 'chat', chat(1, 1), { kind: 3, status: { code: 2, message: 'Overloaded' } });
    const { run } = await space.import({ 'a.json': otlp(hex) });
    const base64 = (text) => Buffer.from(text, 'hex').toString('base64');
    const other = otlp({
      ...hex,
      traceId: base64(TRACE),
      spanId: base64(id(1)),
      kind: 'SPAN_KIND_CLIENT',
      status: { code: 'STATUS_CODE_ERROR', message: 'Overloaded' },
    });
    for (const indent of [0, 2]) {
      const again = await workspace().import({
        'b.json': JSON.stringify(other, null, indent).replace(/"(\d{19})"/g, '$1'),
      });
      expect(again.run.lines).toEqual(run.lines);
    }
    expect([run.spans[0].started_at, run.end.status, run.end.error.message]).toEqual([
      '2026-01-31T10:00:00.124456789Z',
      'failure',
      'Overloaded',
    ]);
    const { attributes: _, parentSpanId: __, ...same } = hex;
    expect(JSON.parse(await exported([run], { format: 'otlp' })).resourceSpans[0].scopeSpans[0].spans).toMatchObject([
      same,
    ]);
    fc.assert(
      fc.property(fc.bigInt(0n, 2n ** 63n), (time) => nanosOf(isoTime(time)) === time),
      { seed: 1 },
    );
  });

  test("CloudWatch's log records give its spans their messages, whichever is imported first", async () => {
    const space = workspace();
    const wrapped = (record) => ({ timestamp: '2026-01-31 10:00:00.000', raw_otel_json: record });
    const log = (n, name, body) => ({
      traceId: TRACE,
      spanId: id(1),
      timeUnixNano: String(START + BigInt(n)),
      attributes: { 'event.name': name },
      body,
    });
    const spans = [
      wrapped({
        ...span(1, 0, 'chat', {}),
        attributes: { ...chat(5, 2), 'http.request.header.cookie': 'sid=abcdef123456' },
      }),
    ];
    const logs = [
      log(2, 'gen_ai.choice', { index: 0, finish_reason: 'end_turn', message: { content: [{ text: 'Hello.' }] } }),
      log(1, 'gen_ai.user.message', { content: [{ text: 'I am ada@example.org' }] }),
      { timestamp: '2026-01-31T10:00:00Z', level: 'INFO', message: 'Started' },
    ].map(wrapped);
    await space.import({ 'spans.json': spans });
    const { run, report } = await space.import({ 'logs.json': logs, 'spans.json': spans });
    expect([report.runs[0].outcome, report.other_records, report.bad_records, space.storedFiles().length]).toEqual([
      'updated',
      1,
      [],
      1,
    ]);
    expect(run.steps[0].observation).toMatchObject({ text: 'Hello.', finish_reason: 'end_turn' });
    expect(run.header.input).toEqual([expect.stringMatching(/^I am .*\.test$/)]);
    expect(space.storedText()).not.toMatch(/ada@|abcdef123456/);
  });

  test('an AgentTel event has its fields in `body`, and goes out again as JSON text', async () => {
    const body = { operation: 'chat', z_score: 4.2 };
    const event = {
      traceId: TRACE,
      spanId: id(1),
      timeUnixNano: String(START),
      severityNumber: 13,
      attributes: listed({ 'event.name': 'agenttel.anomaly.detected' }),
      body: typed(body),
    };
    const { run } = await workspace().import({
      'a.jsonl': jsonLines([
        { resourceLogs: [{ scopeLogs: [{ logRecords: [event] }] }] },
        otlp(span(1, 0, 'chat', chat(1, 1))),
      ]),
    });
    expect(run.logs).toMatchObject([{ event: 'agenttel.anomaly.detected', level: 'warn', span_id: id(1), body }]);
    const [{ scope, logRecords }] = JSON.parse(await exported([run], { format: 'otlp' })).resourceLogs[0].scopeLogs;
    expect([scope.name, logRecords]).toMatchObject([
      'io.agenttel',
      [{ ...event, attributes: expect.arrayContaining(event.attributes) }],
    ]);
  });

  test("a bad span is named, spans that are each other's parent do no harm, and a health check is no run", async () => {
    const ping = span(9, 0, 'GET /ping', {}, { traceId: 'b'.repeat(32) });
    const { runs, problems, report } = await workspace().import({
      'a.json': otlp(
        span(1, 2, 'chat', chat(1, 1)),
        span(2, 1, 'loop', {}),
        span(3, 1, 'x', {}, { spanId: 'not an id' }),
        ping,
      ),
    });
    expect([runs.map(outline), report.other_records]).toEqual([[['model gpt-4o']], 1]);
    expect(problems).toEqual(['line 1: otlp: span 3: "spanId": expected an id of 8 bytes, in hex or base64']);
  });
});

describe('export', () => {
  async function recordedRun() {
    const { openai, close } = await provider([calling('find', { id: 7 }), { text: 'In Oslo.' }]);
    const find = tool('find', async (_) => ({ city: 'Oslo' }));
    const subject = agent('parcels', (question) => toolLoop(openai, { find }, question));
    const recorded = await record(subject, 'Where?');
    await close();
    return { recorded, subject };
  }

  test('spans hold no content unless asked, and with it the trace imports and replays', async () => {
    const space = workspace();
    const { recorded, subject } = await recordedRun();
    const { resourceSpans } = JSON.parse(await exported([recorded], { format: 'otlp' }));
    expect(JSON.stringify(resourceSpans)).not.toMatch(/Oslo/);
    const { run, problems } = await space.import({
      'a.json': await exported([recorded], { format: 'otlp', content: true }),
    });
    expect([problems, outline(run), run.end.totals, run.header.agent]).toEqual([
      [],
      outline(recorded),
      recorded.totals,
      'parcels',
    ]);
    expect(await changesOf(run, subject)).toEqual([]);
    // Lines of one millisecond have no order once they are in different scopes.
    const told = ({ logs }) => logs.map((log) => [log.event, log.level, log['tool.name']]).sort();
    expect(told(run)).toEqual(told(recorded));
  });

  async function send(handler, options = {}) {
    const event = { traceId: TRACE, timeUnixNano: String(START), body: typed('Hello') };
    const { runs } = await workspace().import({
      'a.json': { ...otlp(span(1, 0, 'chat', chat(1, 1))), resourceLogs: [{ scopeLogs: [{ logRecords: [event] }] }] },
    });
    const server = await serve(handler);
    const warnings = [];
    await sendOtlp(runs, { endpoint: `${server.url}/otel/v1/traces`, warn: (text) => warnings.push(text), ...options });
    return { requests: server.requests, warnings };
  }

  test('sends spans and logs with the headers given, and tries again after a 503', async () => {
    let calls = 0;
    const { requests } = await send((_, response) => response.writeHead(calls++ ? 200 : 503).end('{}'), {
      headers: ['X-Team: a=b'],
    });
    expect(
      requests.map(({ url, headers, body }) => [
        url,
        headers['x-team'],
        headers['content-type'],
        ...Object.keys(JSON.parse(body)),
      ]),
    ).toEqual([
      ['/otel/v1/traces', 'a=b', 'application/json', 'resourceSpans'],
      ['/otel/v1/traces', 'a=b', 'application/json', 'resourceSpans'],
      ['/otel/v1/logs', 'a=b', 'application/json', 'resourceLogs'],
    ]);
  });

  test('a backend with no logs is a warning, and a refusal or a rejected span is an error', async () => {
    const { warnings } = await send(({ url }, response) => response.writeHead(url.endsWith('logs') ? 404 : 200).end());
    expect(warnings).toEqual([expect.stringContaining('takes no logs')]);
    await expect(send((_, response) => response.writeHead(401).end('No key'))).rejects.toThrow('answered 401 No key');
    const partial = JSON.stringify({ partialSuccess: { rejectedSpans: '1', errorMessage: 'too old' } });
    await expect(send((_, response) => response.end(partial))).rejects.toThrow('rejected 1 of the records: too old');
  });
});
