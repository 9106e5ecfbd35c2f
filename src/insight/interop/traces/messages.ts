import { roleOf } from '../../../format/providers/conversation.js';
import { asName, asObject, asObjects, asText, printed } from '../../../format/providers/lenient.js';
import type { ToolCall } from '../../../format/trajectory/run.js';
import { append } from '../../../platform/groups.js';
import { isObject, type Json, type JsonObject, parseJson } from '../../../platform/json.js';
import { checkDepth, LIMITS } from '../../../platform/limits.js';
import { assistantMessage } from '../chat.js';

/** Attributes hold structure as JSON text. */
export function unpacked(value: Json | undefined): Json | undefined {
  return typeof value === 'string' && /^\s*[[{]/.test(value) ? (parseJson(value) ?? value) : value;
}

/**
 * A message of any instrumentation in the form of Chat Completions, where each tool result is a message of its own.
 * Its content is text, or parts as OpenTelemetry, OpenAI, Anthropic, Bedrock or Gemini write them.
 */
export function chatMessages(message: JsonObject, fallbackRole = 'user'): JsonObject[] {
  const role = roleOf(message.role ?? fallbackRole);
  const parts = partsOf(message.parts ?? message.content ?? message.contents);
  const results = parts.flatMap(resultOf);
  const text = textIn(parts);
  if (role === 'assistant') {
    const listed = asObjects(unpacked(message.tool_calls)).map((call) => asObject(call.tool_call ?? call));
    return [assistantMessage(text, listed.length > 0 ? listed.map(listedCall) : parts.flatMap(callOf))];
  }
  if (results.length > 0) return text === '' ? results : [...results, { role: 'user', content: text }];
  if (role === 'tool') return [{ role, tool_call_id: asName(message.tool_call_id ?? message.id), content: text }];
  return [{ role, content: text }];
}

/** The text of a content, without its tool calls and results. */
export function contentText(content: Json | undefined): string {
  return textIn(partsOf(content));
}

const PART_KEYS = ['text', 'toolUse', 'toolResult', 'reasoningContent', 'image', 'json'];

function partsOf(content: Json | undefined): JsonObject[] {
  if (content === undefined || content === null) return [];
  if (Array.isArray(content)) {
    return content.map((part) => (isObject(part) ? asObject(part.message_content ?? part) : { text: printed(part) }));
  }
  // Text that is a list of parts, as against a tool's result that happens to be a list.
  const list = unpacked(content);
  const isPart = (part: Json): boolean =>
    isObject(part) &&
    Object.keys(part).every((key) => key === 'type' || PART_KEYS.includes(key)) &&
    PART_KEYS.some((key) => key in part);
  return Array.isArray(list) && list.length > 0 && list.every(isPart) ? asObjects(list) : [{ text: printed(content) }];
}

function textIn(parts: JsonObject[]): string {
  return parts
    .filter((part) => part.thought !== true)
    .map((part) => printed(part.text ?? part.json ?? (part.type === 'text' ? part.content : undefined)))
    .join('');
}

function listedCall(call: JsonObject): ToolCall {
  const { name, arguments: values = {} } = asObject(call.function ?? call);
  return { id: asName(call.id), name: asText(name), arguments: values };
}

function callOf(part: JsonObject): ToolCall[] {
  const call = part.toolUse ?? part.functionCall ?? part.function_call;
  if (!call && part.type !== 'tool_call' && part.type !== 'tool_use') return [];
  const { id, toolUseId, name, arguments: values, input, args } = asObject(call ?? part);
  return [{ id: asName(id ?? toolUseId), name: asText(name), arguments: values ?? input ?? args ?? {} }];
}

function resultOf(part: JsonObject): JsonObject[] {
  const result = part.toolResult ?? part.functionResponse ?? part.function_response;
  if (!result && part.type !== 'tool_call_response' && part.type !== 'tool_result') return [];
  const { id, toolUseId, tool_use_id: usedId, content, response, result: value } = asObject(result ?? part);
  const text = content === undefined ? printed(response ?? value) : contentText(content);
  return [{ role: 'tool', tool_call_id: asName(id ?? toolUseId ?? usedId), content: text }];
}

/** The list that attributes such as `llm.input_messages.0.message.role` spell out. */
export function listUnder(attributes: JsonObject, prefix: string): JsonObject[] {
  const items = new Map<number, [string, Json][]>();
  for (const [key, value] of Object.entries(attributes)) {
    const [, index, rest] = (key.startsWith(`${prefix}.`) && /^(\d+)\.(.+)$/.exec(key.slice(prefix.length + 1))) || [];
    if (rest !== undefined) append(items, Number(index), [rest, value]);
  }
  return [...items].sort(([a], [b]) => a - b).map(([, fields]) => nested(Object.fromEntries(fields)));
}

function nested(flat: JsonObject): JsonObject {
  for (const key of Object.keys(flat)) checkDepth(key.split('.', LIMITS.depth + 1).length);
  const heads = new Set(Object.keys(flat).map((key) => key.replace(/\..*/s, '')));
  const fields = [...heads].map((head): [string, Json] => {
    if (Object.hasOwn(flat, head)) return [head, flat[head] ?? null];
    const list = listUnder(flat, head);
    const below = Object.entries(flat).filter(([key]) => key.startsWith(`${head}.`));
    const inner = below.map(([key, value]) => [key.slice(head.length + 1), value]);
    return [head, list.length > 0 ? list : nested(Object.fromEntries(inner))];
  });
  return Object.fromEntries(fields);
}
