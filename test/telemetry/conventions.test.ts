import { context, trace } from '@opentelemetry/api';
import { logs } from '@opentelemetry/api-logs';
import { AlwaysOffSampler } from '@opentelemetry/sdk-trace-base';
import { agent, currentInvocation, record, tool } from 'agenttel';
import { AgentTracer } from 'agenttel/otel';
import 'agenttel/vitest';
import pino from 'pino';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { LOG_EVENTS } from '../../src/telemetry/events.js';
import { host, tree } from '../support/host.js';
import { project } from '../support/project.js';
import { ask, calling, expectFaithful, fileOf, toolLoop } from '../support/runs.js';
import { provider, serve } from '../support/servers.js';

const SCRIPT = [
  { text: 'Let me look.', ...calling('find', { mail: 'anna@one.example' }, 'call_1') },
  { text: 'Found.', usage: { input: 1000, output: 500 } },
];
const find = tool('find', async () => 'x'.repeat(500));
const stubEnv = (name, value) => onTestFinished(() => vi.unstubAllEnvs()) ?? vi.stubEnv(name, value);
const runTree = (run) =>
  tree(
    run.spans,
    (span) => span.parent_span_id,
    (span) => span.span_id,
  );

async function recorded(options = {}) {
  const server = await provider(SCRIPT);
  const subject = agent('desk', (question) => toolLoop(server.openai, { find }, question, options), {
    conversationId: 'c1',
    description: 'Finds things.',
  });
  return { run: await record(subject, 'Where is it?'), subject, server };
}

describe('GenAI conventions', () => {
  test('a run has agent, chat and tool spans with their attributes', async () => {
    const { run, server } = await recorded({
      temperature: 0.2,
      max_tokens: 99,
      stop: 'END',
      stream: true,
      stream_options: { include_usage: true },
    });
    expect(run).toHaveSpan('chat gpt-4o', {
      'gen_ai.operation.name': 'chat',
      'gen_ai.provider.name': 'openai',
      'gen_ai.system': 'openai',
      'gen_ai.request.model': 'gpt-4o',
      'gen_ai.request.temperature': 0.2,
      'gen_ai.request.max_tokens': 99,
      'gen_ai.request.top_p': undefined,
      'gen_ai.request.stop_sequences': ['END'],
      'gen_ai.response.model': 'gpt-4o',
      'gen_ai.response.id': expect.stringMatching(/^chatcmpl/),
      'gen_ai.response.finish_reasons': ['stop'],
      'gen_ai.response.time_to_first_chunk': expect.toSatisfy(
        (seconds) => seconds > 0 && seconds * 1000 <= run.steps[2].duration_ms,
      ),
      'gen_ai.usage.input_tokens': 1000,
      'gen_ai.usage.output_tokens': 500,
      'agenttel.genai.cost_usd': 0.0075,
      'server.address': '127.0.0.1',
      'server.port': Number(new URL(server.url).port),
      'gen_ai.input.messages_ref': `agenttel://${run.run_id}/steps/3/action`,
      'gen_ai.input.messages': undefined,
    });
    expect(run).toHaveSpan('agenttel.agentic.tool_call', {
      'gen_ai.operation.name': 'execute_tool',
      'gen_ai.tool.name': 'find',
      'gen_ai.tool.call.id': 'call_1',
      'agenttel.agentic.step.tool_status': 'success',
      'agenttel.tool.arguments_hash': expect.stringMatching(/^sha256:/),
    });
    expect(run).toHaveSpan('invoke_agent', {
      'gen_ai.operation.name': 'invoke_agent',
      'gen_ai.agent.name': 'desk',
      'gen_ai.agent.description': 'Finds things.',
      'gen_ai.provider.name': 'openai',
      'agenttel.agentic.cost.llm_calls': 2,
    });
    for (const { attributes } of run.spans)
      expect(attributes).toMatchObject({ 'gen_ai.run.id': run.run_id, 'gen_ai.conversation.id': 'c1' });
  });

  test('embeddings and create_agent have their operations', async () => {
    const { openai } = await provider([{ text: '' }]);
    const run = await record(async () => {
      await openai.embeddings.create({ model: 'text-embedding-3-small', input: 'a', dimensions: 8 });
      new AgentTracer().createAgent({ name: 'tutor', provider: 'openai' }, () => ({ id: 'asst_1' }));
    });
    expect(run).toHaveSpan('embeddings text-embedding-3-small', {
      'gen_ai.operation.name': 'embeddings',
      'gen_ai.embeddings.dimension.count': 8,
      'gen_ai.request.encoding_formats': ['base64'],
    });
    expect(run).toHaveSpan('create_agent tutor', {
      'gen_ai.operation.name': 'create_agent',
      'gen_ai.agent.id': 'asst_1',
    });
  });

  test.each([
    [() => tool('t', () => JSON.parse('{'))(), 'schema_violation'],
    [() => tool('t', () => Promise.reject(new DOMException('late', 'TimeoutError')))(), 'timeout'],
    [() => tool('t', () => Promise.reject(new Error('no')))(), 'tool_error'],
    [() => Promise.reject(new Error('no')), '_OTHER'],
    [
      () => currentInvocation().classifyError('guardrail', 'pii', false) && Promise.reject(new Error('no')),
      'guardrail_violation',
    ],
  ])('error.type comes from a closed list: %#', async (work, type) => {
    expect(await record(work)).toHaveSpan('invoke_agent', { 'error.type': type });
  });

  test('the opt-in gives the newest names', async () => {
    stubEnv('OTEL_SEMCONV_STABILITY_OPT_IN', 'http, gen_ai_latest_experimental');
    expect((await recorded()).run).toHaveSpan('invoke_agent desk');
  });

  test('inline content is opt-in, redacted, and not in the file', async () => {
    const app = host({ agentic: { 'inline-content': true } });
    const { run } = await recorded();
    const { attributes } = app.named('chat gpt-4o')[1];
    const { mail } = run.steps[1].action.args[0];
    expect(JSON.parse(attributes['gen_ai.input.messages']).slice(2)).toEqual([
      {
        role: 'assistant',
        parts: [
          { type: 'text', content: 'Let me look.' },
          { type: 'tool_call', id: 'call_1', name: 'find', arguments: { mail } },
        ],
      },
      { role: 'tool', parts: [{ type: 'tool_call_response', id: 'call_1', response: expect.stringContaining('xxx') }] },
    ]);
    expect(JSON.parse(attributes['gen_ai.output.messages'])).toEqual([
      { role: 'assistant', parts: [{ type: 'text', content: 'Found.' }], finish_reason: 'stop' },
    ]);
    expect(JSON.stringify(app.spans.getFinishedSpans().map((span) => span.attributes))).not.toContain('anna@');
    expect(fileOf(run)).not.toContain('"gen_ai.input.messages"');
  });
});

describe('with the host’s SDK', () => {
  const subject = (tracer) =>
    agent('desk', async () => {
      await tracer.startActiveSpan('app.phase', async (span) =>
        span.end(await tool('t', async () => tracer.startSpan('app.query').setAttribute('rows', 2).end())()),
      );
      const manual = tracer.startSpan('app.manual');
      manual.end(await context.with(trace.setSpan(context.active(), manual), () => tool('u', async () => {})()));
    });
  const TREE = [
    'tool_call > app.query',
    'app.phase > tool_call',
    'invoke_agent > app.phase',
    'app.manual > tool_call',
    'invoke_agent > app.manual',
  ];

  test('our spans join its trace and exporters, and its spans join the run', async () => {
    const app = host();
    const before = [trace.getTracerProvider().getDelegate(), context._getContextManager()];
    const run = await app.tracer.startActiveSpan('POST /chat', (span) =>
      record(subject(app.tracer)).finally(() => span.end()),
    );
    const exported = app.spans.getFinishedSpans();
    expect([tree(exported), runTree(run)]).toEqual([
      [...TREE, 'POST /chat > invoke_agent', '> POST /chat'],
      [...TREE, '> invoke_agent'],
    ]);
    expect(run.spans.map((span) => [span.trace_id, span.span_id])).toEqual(
      exported.slice(0, -1).map((span) => [span.spanContext().traceId, span.spanContext().spanId]),
    );
    expect([trace.getTracerProvider().getDelegate(), context._getContextManager()]).toEqual(before);
    expect((await expectFaithful(run, subject(app.tracer))).run).toHaveSpan('app.query', { rows: 2 });
  });

  test('a run is complete although the host samples nothing', async () => {
    const app = host({}, { sampler: new AlwaysOffSampler() });
    const run = await record(subject(app.tracer));
    expect([runTree(run), app.spans.getFinishedSpans()]).toEqual([[...TREE, '> invoke_agent'], []]);
    expect(run).toHaveSpan('app.query', { rows: 2 });
  });

  test('another instrumentation’s model span counts towards an invocation', () => {
    const app = host();
    const attributes = {
      'gen_ai.operation.name': 'chat',
      'gen_ai.request.model': 'gpt-4o',
      'gen_ai.usage.input_tokens': 1000,
      'gen_ai.usage.output_tokens': 500,
      'gen_ai.usage.cache_creation.input_tokens': 0,
    };
    new AgentTracer().invoke('goal', () => app.tracer.startSpan('chat gpt-4o', { attributes }).end());
    expect(app.spans).toHaveSpan('invoke_agent', {
      'agenttel.agentic.cost.total_usd': 0.0075,
      'agenttel.agentic.cost.llm_calls': 1,
    });
  });
});

describe('with no SDK, the standard variables', () => {
  const FILES = {
    'agenttel.yml': 'topology: { team: payments }',
    'main.js':
      "import { agent, tool } from 'agenttel'; export const desk = agent('desk', () => tool('t', async () => 'anna@one.example')()); console.log(await desk());",
  };

  test.each(['http/json', 'http/protobuf'])('send spans and logs as %s, and a replay sends none', async (protocol) => {
    const receiver = await serve((_, response) => response.end());
    const env = {
      OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
      OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
      OTEL_EXPORTER_OTLP_HEADERS: 'x-team=a',
      OTEL_SERVICE_NAME: 'shop',
    };
    const folder = project(FILES);
    expect(await folder.node(['main.js'], env)).toMatchObject({ status: 0, stderr: '' });
    const [{ run_id: id }] = await folder.runs();
    const sent = Object.fromEntries(receiver.requests.map(({ url, body }) => [url, String(body)]));
    expect(sent).toEqual({
      '/v1/traces': expect.stringMatching(new RegExp(`shop.*tool_call.*${id}.*invoke_agent`, 's')),
      '/v1/logs': expect.stringMatching(/agenttel\.deployment\.info/),
    });
    expect([sent['/v1/traces'].includes('payments'), JSON.stringify(sent).includes('anna@')]).toEqual([true, false]);
    expect(receiver.requests[0].headers).toMatchObject({
      'x-team': 'a',
      'content-type': protocol === 'http/json' ? 'application/json' : 'application/x-protobuf',
    });
    expect([(await folder.agenttel('replay latest', env)).status, receiver.requests.length]).toEqual([0, 2]);
  });

  test('do the agent no harm when the endpoint is dead', async () => {
    const receiver = await serve(() => {});
    await receiver.close();
    const folder = project(FILES);
    expect(
      await folder.node(['main.js'], { OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url, OTEL_EXPORTER_OTLP_TIMEOUT: '500' }),
    ).toMatchObject({
      status: 0,
      stdout: 'anna@one.example\n',
      stderr: expect.stringMatching(/^agenttel: Cannot export telemetry[^\n]*\n$/),
    });
    expect(await folder.runs()).toMatchObject([{ status: 'success' }]);
  });
});

describe('the log stream', () => {
  test('has the ids on every line, and decision, tool and cost logs', async () => {
    const { run } = await recorded();
    for (const log of run.logs)
      expect(log).toMatchObject({
        schema_version: 1,
        event: expect.toBeOneOf([...LOG_EVENTS]),
        trace_id: run.spans[0].trace_id,
        span_id: expect.toBeOneOf(run.spans.map((span) => span.span_id)),
        run_id: run.run_id,
        conversation_id: 'c1',
      });
    expect(run).toHaveEvent('agent.tool_selected', {
      'tool.name': 'find',
      'decision.input_summary': 'Where is it?',
      'decision.rationale': 'Let me look.',
      severity: 'normal',
    });
    expect(run).toHaveEvent('agent.tool_completed', {
      step: 2,
      'tool.result': `${'x'.repeat(200)}…`,
      'tool.result_hash': expect.stringMatching(/^sha256:[\da-f]{64}$/),
    });
    expect(run).toHaveEvent('agent.model_called', { step: 3, input_tokens: 1000, cost_usd: 0.0075 });
  });

  test('has rate limits, guardrails, handoffs and failures', async () => {
    const { openai } = await provider([
      { status: 429, headers: { 'retry-after-ms': '1', 'x-ratelimit-remaining-tokens': '0' } },
      { text: 'ok' },
    ]);
    const run = await record(async () => {
      await ask(openai, 'hi');
      currentInvocation().guardrail('no-refunds', 'block', 'Over the limit', { version: '3' });
      currentInvocation().decision({ choice: 'escalate', inputSummary: 'A refund', rationale: 'Blocked' });
      await currentInvocation().handoff({ to: 'human', reason: 'Policy' }, () =>
        tool('page', () => Promise.reject(new Error('asleep')))(),
      );
    });
    expect(run).toHaveEvent('agent.model_called', {
      status: 429,
      level: 'warn',
      rate_limit: { 'retry-after-ms': '1', 'x-ratelimit-remaining-tokens': '0' },
    });
    expect(run).toHaveEvent('agent.guardrail_blocked', {
      'policy.id': 'no-refunds',
      'policy.version': '3',
      'policy.action': 'block',
    });
    expect(run).toHaveEvent('agent.decision', { 'decision.choice': 'escalate' });
    expect(run).toHaveEvent('agent.handoff', { to_agent: 'human', 'decision.rationale': 'Policy' });
    expect(run).toHaveEvent('agent.tool_failed', { 'tool.error': 'Error: asleep', severity: 'degraded' });
    expect(run).toHaveEvent('agent.run_completed', { level: 'error', severity: 'page' });
  });

  test('takes in the app’s own output, redacted, which is still printed as it was', async () => {
    const app = host();
    const printed = [];
    const logger = pino({}, { write: (line) => printed.push(line) }).child({ service: 'shop' });
    const spy = vi.spyOn(console, 'warn').mockImplementation((...args) => printed.push(args));
    onTestFinished(() => spy.mockRestore());
    const subject = agent('talker', async () => {
      console.warn('mail to %s', 'anna@one.example');
      console.warn('login', { password: 'hunter', nested: { n: 1 } });
      await tool('t', async () => logger.error({ to: 'anna@one.example' }, 'mail_failed'))();
      logs.getLogger('app').emit({ body: 'noted', severityNumber: 13, attributes: { to: 'anna@one.example' } });
    });
    console.warn('outside');
    const run = await record(subject);
    const own = ({ logs: lines }) =>
      lines
        .filter(({ event }) => event === 'app.log')
        .map(({ source, level, message, fields }) => [source, level, message, fields]);
    const { to } = own(run)[3][3];
    expect(own(run)).toEqual([
      ['console', 'warn', `mail to ${to}`, {}],
      ['console', 'warn', 'login', { password: expect.stringContaining('REDACTED'), nested: { n: 1 } }],
      ['pino', 'error', 'mail_failed', { service: 'shop', to }],
      ['otel', 'warn', 'noted', { to }],
    ]);
    expect(fileOf(run)).not.toMatch(/anna@|hunter/);
    expect(printed).toEqual([
      ['outside'],
      ['mail to %s', 'anna@one.example'],
      ['login', { password: 'hunter', nested: { n: 1 } }],
      expect.stringContaining('"to":"anna@one.example"'),
    ]);
    expect(app.records.getFinishedLogRecords().filter(({ body }) => body === 'noted')).toHaveLength(1);
    expect(own((await expectFaithful(run, subject)).run)).toHaveLength(4);
  });
});
