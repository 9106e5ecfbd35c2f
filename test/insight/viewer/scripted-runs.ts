import { stateHash } from '../../../src/format/trajectory/digest.js';
import { assemble, totalsOf } from '../../../src/format/trajectory/trajectory.js';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
export const spanId = (number) => number.toString(16).padStart(16, '0');
export const ROOT_SPAN = 'f'.repeat(16);

/** Writes a run by hand, with times and token counts that a test can rely on. */
export function scriptedRun({
  id,
  agent = 'support',
  at = '2026-01-15T10:00:00.000Z',
  question = 'Where is order 42?',
  system = 'Help the customer.',
  model = 'gpt-4o',
  ...header
}) {
  const lines = [
    {
      type: 'run',
      schema_version: 1,
      run_id: id,
      agent,
      conversation_id: id,
      started_at: at,
      input: [question],
      deployment: {},
      tags: [],
      ...header,
    },
  ];
  const messages = [
    { role: 'system', content: system },
    { role: 'user', content: question },
  ];
  const steps = [];
  let now = 0;
  const time = (ms) => new Date(Date.parse(at) + ms).toISOString();
  const span = (span_id, name, start, duration_ms, rest = {}) =>
    lines.push({
      type: 'span',
      trace_id: TRACE,
      span_id,
      parent_span_id: ROOT_SPAN,
      name,
      kind: 'internal',
      started_at: time(start),
      duration_ms,
      status: 'ok',
      attributes: {},
      ...rest,
    });
  const log = (event, fields = {}) =>
    lines.push({
      type: 'log',
      timestamp: time(now),
      level: 'info',
      event,
      span_id: steps.at(-1)?.span_id ?? ROOT_SPAN,
      ...fields,
    });
  const step = (role, action, observation, ms, name, attributes) => {
    const number = steps.length + 1;
    const state_hash = stateHash(steps.at(-1)?.state_hash ?? '', action, observation);
    steps.push({
      type: 'step',
      step: number,
      role,
      action,
      observation,
      state_hash,
      turns: [number, number],
      start_ms: now,
      duration_ms: ms,
      span_id: spanId(number),
    });
    lines.push(steps.at(-1));
    span(spanId(number), name, now, ms, { attributes, status: observation.error ? 'error' : 'ok' });
    now += ms;
  };
  const run = {
    /** A model call that answers with text, or with a tool call. It costs $2 and $10 for a million tokens. */
    model({ text = '', call, ms = 800, input = 1000, output = 100, cached = null, priced = true }) {
      const tool_calls = call ? [{ id: `call_${steps.length}`, ...call }] : [];
      const usage = {
        input_tokens: input,
        output_tokens: output,
        cache_read_tokens: cached,
        cache_write_tokens: null,
        reasoning_tokens: null,
      };
      step(
        'model',
        {
          name: model,
          api: 'openai-chat',
          model,
          method: 'POST',
          url: 'http://127.0.0.1/v1/chat/completions',
          path: '/chat/completions',
          body: { json: { model, messages: [...messages] } },
        },
        {
          status: 200,
          model,
          text,
          tool_calls,
          finish_reason: call ? 'tool_calls' : 'stop',
          usage,
          cost_usd: priced ? (2 * input + 10 * output) / 1e6 : null,
        },
        ms,
        `chat ${model}`,
        { 'gen_ai.operation.name': 'chat', 'gen_ai.request.model': model },
      );
      log('agent.model_called', { input_tokens: input, output_tokens: output });
      messages.push({ role: 'assistant', content: text, tool_calls });
      return run;
    },
    tool(name, args, outcome, ms = 200) {
      step('tool', { name, args: [args] }, outcome, ms, 'agenttel.agentic.tool_call', { 'gen_ai.tool.name': name });
      log(outcome.error ? 'agent.tool_failed' : 'agent.tool_completed', {
        name,
        level: outcome.error ? 'warn' : 'info',
      });
      messages.push({ role: 'tool', content: JSON.stringify(outcome.result ?? outcome.error) });
      return run;
    },
    /** The model asks for a tool, which then runs. */
    uses: (name, args, result, options = {}) =>
      run.model({ call: { name, arguments: args }, ...options }).tool(name, args, { result }, options.toolMs),
    says: (content) => messages.push({ role: 'user', content }) && run,
    span: (...args) => span(...args) && run,
    log: (...args) => log(...args) && run,
    line: (line) => lines.push(line) && run,
    end(end = { output: steps.at(-1)?.observation.text ?? null }) {
      span(ROOT_SPAN, 'invoke_agent', 0, now, { parent_span_id: null, attributes: { 'gen_ai.agent.name': agent } });
      return assemble([
        ...lines,
        { type: 'end', status: end.error ? 'failure' : 'success', duration_ms: now, totals: totalsOf(steps), ...end },
      ]);
    },
  };
  return run;
}

export const thrown = (message) => ({ error: { $type: 'Error', class: ['Error'], name: 'Error', message } });

/** Four steps of looking around, a lookup, and an answer. */
export const orderRun = (id, { order = '42', ...options } = {}) =>
  scriptedRun({ id, ...options })
    .uses('find_customer', { email: 'known' }, { customer: 7 })
    .uses('list_orders', { customer: 7 }, ['41', '42'])
    .model({ call: { name: 'lookup_order', arguments: { id: '42' } } })
    .tool('lookup_order', { id: order }, { result: { status: 'shipped' } })
    .log('console', { message: 'reading the database' })
    .log('agenttel.anomaly.detected', { level: 'warn', body: { operation: 'lookup_order', z_score: 4.2 } })
    .model({ text: 'It has shipped.', cached: 600 })
    .end();

export function longRun(id, steps, options = {}) {
  const run = scriptedRun({ id, ...options });
  for (let page = 1; page <= steps / 2; page++)
    run.uses('read_page', { page }, `Page ${page} says: ${'some words '.repeat(20)}`, { input: 80 * page });
  return run.end({ output: 'Read.' });
}
