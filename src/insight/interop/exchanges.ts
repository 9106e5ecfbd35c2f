// What a list of HTTP exchanges says of the agent that made them: its input, its tools and its output.
import { recognise } from '../../format/providers/index.js';
import { asName, asObject, asObjects, asText } from '../../format/providers/lenient.js';
import type { Answer, Message, Provider } from '../../format/providers/provider.js';
import { documentsOf, parseBody } from '../../format/wire/body.js';
import { headerOf } from '../../format/wire/headers.js';
import { isObject, type Json, type JsonObject, parseJson } from '../../platform/json.js';
import type { Call, DraftStep, Exchange } from './draft.js';

export type ModelCall = { request: JsonObject; messages: Message[]; results: ToolResult[]; answer: Answer };
export type ToolResult = { id: string | null; text: string; failed: boolean };

/** How many model calls later the result of a tool is still looked for. */
const REACH = 50;

export function modelCallOf({ request: { method, url, body }, response }: Exchange): ModelCall | undefined {
  const request = parseJson(String(body ?? ''));
  if (method !== 'POST' || !isObject(request)) return undefined;
  const provider = recognise(url, request)?.provider;
  if (!provider) return undefined;
  const documents = response
    ? documentsOf(parseBody(response.body, headerOf(response.head.headers, 'content-type')))
    : [];
  const answer = provider.answer({ documents, headers: {} });
  return { request, messages: provider.messages(request), results: toolResults(provider, request), answer };
}

/** The tool results in a request, in order. */
export function toolResults(provider: Provider, request: JsonObject): ToolResult[] {
  const marks = provider.fields.messages
    .flatMap((field) => asObjects(request[field]))
    .flatMap((item) => [item, ...asObjects(item.content ?? item.parts)])
    .flatMap(markOf);
  const texts = provider.messages(request).filter(({ role }) => role === 'tool');
  const none = { id: null, failed: false };
  return texts.map(({ text }, index) => ({ ...((marks.length === texts.length && marks[index]) || none), text }));
}

function markOf(item: JsonObject): Omit<ToolResult, 'text'>[] {
  const wrapped = item.toolResult ?? item.functionResponse ?? item.function_response;
  const { toolUseId, id, status } = asObject(wrapped);
  if (wrapped) return [{ id: asName(toolUseId ?? id), failed: status === 'error' }];
  const isResult = item.role === 'tool' || item.type === 'tool_result' || asText(item.type).endsWith('_call_output');
  if (!isResult) return [];
  return [{ id: asName(item.tool_call_id ?? item.tool_use_id ?? item.call_id), failed: item.is_error === true }];
}

/** The result of each call of a model's answer, from the first later request that sends it. */
export function resultsOf(
  { answer, results: before }: { answer: Pick<Answer, 'tool_calls'>; results: ToolResult[] },
  later: Pick<ModelCall, 'request' | 'results'>[],
): (ToolResult | undefined)[] {
  return answer.tool_calls.map(({ id }, index, calls) => {
    // An id may come again later in a conversation, so a result counts only if the request before did not have it.
    const sent = (results: ToolResult[]): ToolResult[] => results.filter((result) => result.id === id);
    for (const { request, results } of later.slice(0, REACH)) {
      const earlier = request.previous_response_id || request.conversation ? [] : before;
      if (id !== null && sent(results).length > sent(earlier).length) return sent(results).at(-1);
      const fresh = results.slice(earlier.length);
      if (fresh.length >= calls.length && (id === null || fresh[index]?.id === null)) return fresh[index];
    }
    return undefined;
  });
}

/** The exchanges, each model call followed by the tools whose results a later request holds. */
export function withTools(exchanges: Exchange[], calls = exchanges.map(modelCallOf)): DraftStep[] {
  const models = calls.filter((call) => call !== undefined);
  let next = 0;
  return exchanges.flatMap((exchange, index): DraftStep[] => {
    const call = calls[index];
    if (!call) return [exchange];
    const results = resultsOf(call, models.slice(++next, next + REACH));
    const tools = call.answer.tool_calls.flatMap(({ name, arguments: values }, place): Call[] => {
      const result = results[place]?.text;
      return result === undefined ? [] : [{ role: 'tool', name, args: [values], result, parent: exchange.parent }];
    });
    return [exchange, ...tools];
  });
}

/** What the user said, one text for each model call that ends with something new from them. */
export function userTurns(calls: (ModelCall | undefined)[]): Json[] {
  const turns = new Map<string, string>();
  for (const call of calls) {
    const last = call?.messages.at(-1);
    if (last?.role === 'user') turns.set(`${call?.messages.length} ${last.text}`, last.text);
  }
  return [...turns.values()];
}

export function finalText(calls: (ModelCall | undefined)[]): string | undefined {
  return calls.findLast((call) => call !== undefined)?.answer.text || undefined;
}

/**
 * Traffic does not show whether a tool was wrapped in `tool()`. A replay has the tool's step if it was, and otherwise
 * the requests that its body makes, so either may be absent. The next request to the model still shows the result.
 */
export function optionalSteps(steps: DraftStep[]): string[] {
  let inTool = false;
  return steps.flatMap((step) => {
    inTool = 'role' in step ? step.role === 'tool' : inTool && !modelCallOf(step);
    if (!inTool) return [];
    return 'role' in step ? [`${step.name}:`] : [`${step.request.method} ${step.request.url.pathname}:`];
  });
}
