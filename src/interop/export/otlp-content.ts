import { providerOf } from '../../providers/index.js';
import { asObject, asObjects, printed } from '../../providers/lenient.js';
import type { JsonObject } from '../../trajectory/json.js';
import type { Step, ToolCall } from '../../trajectory/run.js';
import { callsIn } from '../chat.js';
import { defined } from '../defined.js';
import { chatMessages } from '../traces/messages.js';
import { isAnswered, toolDefinitions } from '../transcript.js';

/** What a step said and heard, as the opt-in attributes of OpenTelemetry's GenAI conventions. */
export function contentAttributes(step: Step | undefined): JsonObject {
  if (step?.role === 'tool') {
    const { args = [] } = step.action;
    const { result } = step.observation;
    return defined({
      'gen_ai.tool.call.arguments': args.length === 0 ? null : printed(args.length === 1 ? args[0] : args),
      'gen_ai.tool.call.result': result === undefined ? null : printed(result),
    });
  }
  if (step?.role !== 'model') return {};
  const { text = '', tool_calls: calls = [], finish_reason: reason } = step.observation;
  const answer = { role: 'assistant', parts: partsOf(text, calls), finish_reason: reason ?? 'unknown' };
  const tools = toolDefinitions([step]).map((tool) => ({ type: 'function', ...asObject(tool.function) }));
  return defined({
    'gen_ai.input.messages': printed(messagesOf(step).map(conventional)),
    'gen_ai.output.messages': isAnswered(step) ? printed([answer]) : null,
    'gen_ai.tool.definitions': tools.length > 0 ? printed(tools) : null,
  });
}

/** The request's conversation in the form of Chat Completions. */
function messagesOf({ action: { api = '', body } }: Step): JsonObject[] {
  const request = body && 'json' in body ? asObject(body.json) : {};
  const plain = (providerOf(api)?.messages(request) ?? []).map(({ role, text }) => ({ role, content: text }));
  const listed = asObjects(request.messages ?? request.contents).flatMap((message) => chatMessages(message));
  if (listed.length === 0) return plain;
  return listed[0]?.role === 'system'
    ? listed
    : [...plain.slice(0, 1).filter(({ role }) => role === 'system'), ...listed];
}

function conventional(message: JsonObject): JsonObject {
  const { role = 'user', content, tool_call_id: id = null } = message;
  const text = printed(content ?? '');
  return {
    role,
    parts: role === 'tool' ? [{ type: 'tool_call_response', id, response: text }] : partsOf(text, callsIn(message)),
  };
}

function partsOf(text: string, calls: ToolCall[]): JsonObject[] {
  return [...(text ? [{ type: 'text', content: text }] : []), ...calls.map((call) => ({ type: 'tool_call', ...call }))];
}
