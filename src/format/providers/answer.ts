import { type Json, parseJson } from '../../platform/json.js';
import { isTooDeep } from '../../platform/limits.js';
import type { ToolCall, Usage } from '../trajectory/run.js';
import { printed } from './lenient.js';
import type { Answer } from './provider.js';

/** A tool call being read. Its arguments come as pieces of JSON text, as a parsed `input`, or both. */
export type PendingCall = { id: string | null; name: string; pieces: string; input?: Json };

export function emptyAnswer(): Answer {
  return { model: null, text: '', tool_calls: [], finish_reason: null, usage: updateUsage({}, {}) };
}

export function finishCall({ id, name, pieces, input }: PendingCall): ToolCall {
  if (pieces === '' && input !== undefined) return wholeCall(id, name, input);
  const parsed = parseJson(pieces);
  return { id, name, arguments: parsed === undefined || isTooDeep(parsed) ? pieces : parsed };
}

/** A tool call whose arguments came parsed. */
export function wholeCall(id: string | null, name: string, input: Json): ToolCall {
  return { id, name, arguments: isTooDeep(input) ? printed(input) : input };
}

/** Streams report running totals, and not every count each time: the last value of each one wins. */
export function updateUsage(earlier: Partial<Usage>, later: Partial<Usage>): Usage {
  const latest = (count: keyof Usage): number | null => later[count] ?? earlier[count] ?? null;
  return {
    input_tokens: latest('input_tokens'),
    output_tokens: latest('output_tokens'),
    cache_read_tokens: latest('cache_read_tokens'),
    cache_write_tokens: latest('cache_write_tokens'),
    reasoning_tokens: latest('reasoning_tokens'),
  };
}

/** The sum of the counts that were reported, or `null` if none was. */
export function total(...counts: (number | null)[]): number | null {
  return counts.reduce((sum, count) => (count === null ? sum : (sum ?? 0) + count), null);
}

/** Anthropic and Bedrock leave cached tokens out of their input count. */
export function includeCache(usage: Usage): Usage {
  return { ...usage, input_tokens: total(usage.input_tokens, usage.cache_read_tokens, usage.cache_write_tokens) };
}
