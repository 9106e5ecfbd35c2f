import type { Json, JsonObject } from '../../platform/json.js';
import type { ToolCall } from '../trajectory/run.js';
import { finishCall, wholeCall } from './answer.js';
import { roleOf, systemPrompt, textOf, userTexts } from './conversation.js';
import { asCount, asName, asObject, asObjects, asText, printed } from './lenient.js';
import { openaiUsage, requestedModel } from './openai.js';
import type { Answer, Message, Provider, Reply } from './provider.js';

const PATH = '/responses';

/** Tools that OpenAI defines but the client runs. Their calls have a type and no name. */
const CLIENT_TOOLS = new Set(['computer_call', 'local_shell_call', 'shell_call', 'apply_patch_call']);

/** For each kind of delta: the type of the item that it extends, and the field. */
const DELTAS = new Map<Json | undefined, { type: string; field: string }>([
  ['response.output_text.delta', { type: 'message', field: 'content' }],
  ['response.refusal.delta', { type: 'message', field: 'content' }],
  ['response.function_call_arguments.delta', { type: 'function_call', field: 'arguments' }],
  ['response.custom_tool_call_input.delta', { type: 'custom_tool_call', field: 'input' }],
]);

export const openaiResponses: Provider = {
  api: 'openai-responses',
  operation: () => 'chat',
  recognise(url, request) {
    if (!url.pathname.endsWith(PATH)) return undefined;
    const model = requestedModel(url, request);
    const hasInput = typeof request.input === 'string' || Array.isArray(request.input);
    const continues = Boolean(request.previous_response_id ?? request.conversation ?? request.instructions);
    // A stored prompt brings its own model and input.
    const isStoredPrompt = asText(asObject(request.prompt).id).startsWith('pmpt_');
    return isStoredPrompt || (model !== null && (hasInput || continues)) ? { path: PATH, model } : undefined;
  },
  fields: { system: ['instructions'], messages: ['input'], tools: ['tools'] },
  messages: (request) => [
    ...systemPrompt(request.instructions),
    ...userTexts(request.input),
    ...asObjects(request.input).flatMap(readItem),
  ],
  answer: readAnswer,
};

function readItem(item: JsonObject): Message[] {
  const type = asText(item.type);
  if (item.role) return [{ role: roleOf(item.role), text: textOf(item.content) }];
  if (type.endsWith('_call_output')) return [{ role: 'tool', text: textOf(item.output) || printed(item.output) }];
  return type.endsWith('_call') ? [{ role: 'assistant', text: '' }] : [];
}

function readAnswer({ documents }: Reply): Answer {
  const events = asObjects(documents);
  const plain = events.find((event) => event.object === 'response' || Array.isArray(event.output));
  const response = plain ?? asObject(events.findLast((event) => event.response)?.response);
  const isCutShort = !plain && (response.status === 'in_progress' || response.status === 'queued');
  const output = asObjects(response.output);
  // Some hosts leave the output out of the closing event.
  const items = isCutShort || output.length === 0 ? streamedItems(events) : output;
  return {
    model: asName(response.model),
    text: items.map((item) => (item.type === 'message' ? textOf(item.content) : '')).join(''),
    tool_calls: clientCalls(items),
    finish_reason: isCutShort ? null : asName(response.status),
    usage: openaiUsage(response.usage),
  };
}

function streamedItems(events: JsonObject[]): JsonObject[] {
  const items = new Map<number, JsonObject>();
  for (const event of events) {
    const index = asCount(event.output_index) ?? 0;
    const delta = DELTAS.get(event.type);
    if (delta) {
      const item = items.get(index) ?? { type: delta.type };
      items.set(index, { ...item, [delta.field]: textOf(item[delta.field]) + asText(event.delta) });
    } else if (event.type === 'response.output_item.added' || event.type === 'response.output_item.done') {
      items.set(index, asObject(event.item));
    }
  }
  return [...items.values()];
}

function clientCalls(items: JsonObject[]): ToolCall[] {
  // A hosted shell uses the same item type as a local one, but its output comes in the same response.
  const hosted = new Set(items.filter((item) => item.type === 'shell_call_output').map((item) => item.call_id));
  return items.flatMap((item): ToolCall[] => {
    const type = asText(item.type);
    const id = asName(item.call_id) ?? asName(item.id);
    if (type === 'function_call' || type === 'custom_tool_call') {
      return [finishCall({ id, name: asText(item.name), pieces: printed(item.arguments ?? item.input) })];
    }
    if (!CLIENT_TOOLS.has(type) || hosted.has(item.call_id)) return [];
    return [wholeCall(id, type.replace(/_call$/, ''), item.action ?? item.actions ?? item.operation ?? {})];
  });
}
