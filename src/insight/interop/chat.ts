// A source that holds messages and no wire traffic gets its model calls in the form of Chat Completions.

import { asArray } from '../../format/providers/lenient.js';
import { openaiChat } from '../../format/providers/openai-chat.js';
import type { ToolCall } from '../../format/trajectory/run.js';
import { isObject, type Json, type JsonObject, parseJson } from '../../platform/json.js';
import { COST, checkMemory } from '../../platform/limits.js';
import { type Call, type DraftStep, type Exchange, jsonRequest, jsonResponse } from './draft.js';

/** A name that never resolves, for a source that does not say where a call went. */
export const UNKNOWN_ORIGIN = 'https://imported.invalid';

/** What a list of messages does not say of the requests that it came from. */
export const UNKNOWN_SETTINGS = [
  'headers',
  'query',
  'temperature',
  'top_*',
  'max_*',
  '*_penalty',
  'seed',
  'stop',
  'user',
  'store',
  'metadata',
  'response_format',
  'reasoning_effort',
  'tool_choice',
  'parallel_tool_calls',
];

/** What a message loses where a source keeps its meaning and not its fields. */
export const UNKNOWN_IN_MESSAGES = ['name', 'refusal', 'annotations', 'tool_calls[*].function.arguments'].map(
  (field) => `messages[*].${field}`,
);

type ChatCall = {
  request: JsonObject;
  answer: JsonObject;
  origin?: string;
  /** The model that answered, where it is not the one asked for. */
  model?: string;
  reported?: Exchange['reported'];
};

export function chatExchange({ request, answer, origin = UNKNOWN_ORIGIN, model, reported = {} }: ChatCall): Exchange {
  // Every second message is an answer, whose request lists all those before it.
  checkMemory((asArray(request.messages).length ** 2 / 4) * COST.value);
  const { usage, finish_reason: reason = null } = reported;
  // A client needs some reason, and goes by it. The step's own stays unknown.
  const likely = Array.isArray(answer.tool_calls) && answer.tool_calls.length > 0 ? 'tool_calls' : 'stop';
  const [input, output] = [usage?.input_tokens ?? null, usage?.output_tokens ?? null];
  const completion: JsonObject = {
    id: 'chatcmpl-imported',
    object: 'chat.completion',
    created: 0,
    model: model ?? request.model ?? '',
    choices: [{ index: 0, message: answer, finish_reason: reason ?? likely }],
    ...(input !== null &&
      output !== null && { usage: { prompt_tokens: input, completion_tokens: output, total_tokens: input + output } }),
  };
  return {
    request: jsonRequest(`${origin}/v1/chat/completions`, request),
    response: jsonResponse(completion),
    reported: { ...reported, finish_reason: reason },
  };
}

export function assistantMessage(text: string, calls: ToolCall[]): JsonObject {
  const wired = calls.map(({ id, name, arguments: values }) => ({
    id,
    type: 'function',
    function: { name, arguments: typeof values === 'string' ? values : JSON.stringify(values) },
  }));
  if (calls.length === 0) return { role: 'assistant', content: text };
  return { role: 'assistant', content: text || null, tool_calls: wired };
}

export function callsIn(message: JsonObject): ToolCall[] {
  return openaiChat.answer({ documents: [{ choices: [{ message }] }], headers: {} }).tool_calls;
}

/**
 * A source holds a tool's result as the text that the model saw. Where every such text is just what `JSON.stringify`
 * writes, and one is an object, the tools returned values. Otherwise they returned the text.
 */
export function restoreResults(steps: DraftStep[]): void {
  const tools = steps.filter((step): step is Call => 'role' in step && step.role === 'tool' && !step.encoded);
  const texts = tools.flatMap((step) => (typeof step.result === 'string' ? [{ step, text: step.result }] : []));
  const values = texts.map(({ text }) => parseJson(text));
  const hasFields = (value: Json | undefined): boolean =>
    Array.isArray(value) ? value.some(hasFields) : isObject(value) && Object.keys(value).length > 0;
  if (!values.some(hasFields) || texts.some(({ text }, index) => JSON.stringify(values[index]) !== text)) return;
  for (const [index, { step }] of texts.entries()) step.result = values[index];
}

/** A source tells of a sub-agent, but not of what its function took and returned, or that it has one. */
export function unknownOfAgents(steps: DraftStep[]): string[] {
  const names = steps.flatMap((step) => ('role' in step && step.role === 'agent' ? [step.name] : []));
  return names.flatMap((name) => [`${name}:`, `${name}:args`, `${name}:result`]);
}

/** Why a replay could not stub these steps, if a tool's result is the reason. */
export function missingResult(steps: DraftStep[]): string | undefined {
  for (const step of steps) {
    if ('role' in step && step.role === 'tool' && step.result === undefined && step.error === undefined)
      return `its source holds no result for a call of the tool ${step.name}`;
  }
  return undefined;
}
