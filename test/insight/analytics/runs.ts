import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { totalsOf } from '../../../src/format/trajectory/trajectory.js';
import { writeRun } from '../../../src/store/folder.js';
import { project } from '../../support/project.js';
import { configured } from '../../support/runs.js';

export const AT = new Date('2026-03-20T12:00:00Z');
export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

/** Dollars for a million tokens, chosen so that costs are easy to work out. */
export const PRICES = {
  big: { input: 10, output: 30, 'cache-read': 1, 'cache-write': 20 },
  small: { input: 1, output: 2 },
};

export function call({ model = 'big', input = 100, output = 10, read = null, written = null, ...rest } = {}) {
  const { stop = 'stop', status = 200, ms = 100, prompt = 'Be brief.', cost, request, observation, action } = rest;
  const usage = { input_tokens: input, output_tokens: output, cache_read_tokens: read, cache_write_tokens: written };
  const body = { json: { model, messages: [{ role: 'system', content: prompt }], ...request } };
  const answer = { model, text: 'Done.', finish_reason: stop, usage, cost_usd: cost };
  return {
    role: 'model',
    action: { name: model, model, api: 'openai-chat', url: 'http://127.0.0.1/v1/chat/completions', body, ...action },
    observation: {
      status,
      ...(status < 400 ? answer : { body: { json: { error: { message: 'Busy' } } } }),
      ...observation,
    },
    ms,
    attributes: rest.attributes,
    parent: rest.parent,
  };
}

export const thrown = (message) => ({
  $type: 'Error',
  name: 'TypeError',
  message,
  stack: `TypeError: ${message}\n at f`,
});

export function toolCall(name, { ms = 10, error = undefined } = {}) {
  const observation = error ? { error: thrown(error) } : { result: { found: true } };
  return { role: 'tool', action: { name, args: [{ id: 42 }] }, observation, ms };
}

export const subAgent = (name) => ({ role: 'agent', action: { name, args: [] }, observation: {}, ms: 1 });

/** A run that started `ago` before `AT`. Its steps all start with it, and each has a span. */
export function linesOf({ id, ago = MINUTE, agent = 'support', steps = [call()], header = {}, end = {}, extra = [] }) {
  const started_at = new Date(AT.getTime() - ago).toISOString();
  const stored = steps.map(({ role, action, observation, ms, parent }, index) => ({
    ...{ type: 'step', step: index + 1, role, action, observation, parent, state_hash: '', turns: [0, 0] },
    ...{ start_ms: 0, duration_ms: ms, span_id: `s${index}` },
  }));
  const spans = steps.map(({ role, action, observation, ms, attributes }, index) => ({
    ...{
      type: 'span',
      trace_id: `trace-${id}`,
      span_id: `s${index}`,
      parent_span_id: null,
      kind: 'client',
      started_at,
    },
    name: role === 'tool' ? 'agenttel.agentic.tool_call' : `chat ${action.name}`,
    duration_ms: ms,
    status: observation.error || observation.status >= 400 ? 'error' : 'ok',
    attributes: { ...(role === 'tool' && { 'gen_ai.tool.name': action.name }), ...attributes },
  }));
  const ids = { run_id: id, conversation_id: id };
  return [
    { type: 'run', schema_version: 1, ...ids, agent, started_at, input: ['Hi'], deployment: {}, tags: [], ...header },
    ...stored,
    ...spans,
    ...extra,
    { type: 'end', status: 'success', duration_ms: 1000, totals: totalsOf(stored), ...end },
  ];
}

/** Enters a project that holds these runs, for one test. `add` stores more. */
export function enter(runs = [], settings = {}) {
  const before = process.cwd();
  const folder = project({ 'agenttel.yml': JSON.stringify({ prices: PRICES, ...settings }) });
  process.chdir(folder.path);
  onTestFinished(() => process.chdir(before));
  configured({ store: settings.store ?? 'trajectories' });
  let count = 0;
  const add = (run, place = 'trajectories') => {
    const id = run.id ?? `run-${String(++count).padStart(4, '0')}`;
    const path = join(folder.path, place, `${id}.jsonl`);
    writeRun(path, linesOf({ ...run, id }));
    return path;
  };
  for (const run of runs) add(run);
  return { ...folder, add };
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
