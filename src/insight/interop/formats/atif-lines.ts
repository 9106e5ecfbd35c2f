import { asName, asObject, asText } from '../../../format/providers/lenient.js';
import { isObject, type Json, type JsonObject } from '../../../platform/json.js';
import { defined } from '../defined.js';
import { timeOf } from '../draft.js';
import { atifDraft } from './atif.js';
import type { Format } from './format.js';

/** The line-based draft of ATIF v2.0. A trajectory's records are put into the shape of v1.8. */
export const atifLines: Format<JsonObject> = {
  name: 'atif',
  recognises(record) {
    const { type, meta, trajectory_id: id } = asObject(record);
    if (type === 'meta') return asText(asObject(meta).schema_version).startsWith('ATIF-v2');
    return typeof id === 'string' && typeof type === 'string' && isObject(asObject(record)[type]);
  },
  pieces(record, { path }) {
    const { type, trajectory_id: id } = asObject(record);
    if (type === 'meta') return [];
    if (type !== 'trajectory' && type !== 'step')
      throw new RangeError('of v2.0, only trajectory and step records are read');
    return [{ group: `${path}\0${id}`, value: asObject(record) }];
  },
  drafts(records, source) {
    const head = asObject(records.findLast(({ type }) => type === 'trajectory')?.trajectory);
    const { name = source.name, version = 'unknown', model } = asObject(head.agent);
    const document = {
      schema_version: 'ATIF-v1.8',
      trajectory_id: records[0]?.trajectory_id ?? null,
      agent: defined({ name, version, model_name: asName(asObject(model).name) }),
      steps: records.filter(({ type }) => type === 'step').map(({ step }) => stepOf(asObject(step))),
      extra: {
        agenttel: defined({
          status: /^(failed|error)/.test(asText(head.status)) ? 'failure' : 'success',
          duration_ms: durationOf(head.start_time, head.end_time),
        }),
      },
    };
    return [atifDraft(document, source)];
  },
};

function stepOf({ content, start_time, end_time, stop_reason, metrics, ...rest }: JsonObject): Json {
  const { input_tokens, output_tokens, cached_tokens, cost_usd, ...extra } = asObject(metrics);
  const known = ['step_id', 'source', 'tool_calls', 'observation', 'reasoning_content', 'llm_call_count'];
  const entries = Object.entries(rest);
  return defined({
    ...Object.fromEntries(entries.filter(([key]) => known.includes(key))),
    timestamp: start_time,
    message: content ?? '',
    metrics:
      metrics &&
      defined({ prompt_tokens: input_tokens, completion_tokens: output_tokens, cached_tokens, cost_usd, extra }),
    extra: {
      ...Object.fromEntries(entries.filter(([key]) => !known.includes(key))),
      agenttel: defined({ finish_reason: stop_reason, duration_ms: durationOf(start_time, end_time) }),
    },
  });
}

function durationOf(from: Json | undefined, to: Json | undefined): number | undefined {
  const [start, end] = [timeOf(from), timeOf(to)];
  return start === undefined || end === undefined ? undefined : end - start;
}
