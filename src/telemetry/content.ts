import type { Config } from '../config/schema.js';
import { providerOf } from '../format/providers/index.js';
import type { Attributes, Step } from '../format/trajectory/run.js';
import { requestOf } from '../format/wire/body.js';
import { isObject, type Json, type JsonObject, parseJson } from '../platform/json.js';
import { GEN_AI, present } from './names.js';

export function inlinesContent({ agentic }: Config): boolean {
  return (
    agentic?.['inline-content'] ??
    /^(true|span_only|span_and_event)$/i.test(process.env.OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT ?? '')
  );
}

/** A step's redacted content, in the shapes of the OpenTelemetry GenAI schemas. */
export function inlineContent({ role, action, observation }: Step): Attributes | undefined {
  const text = (value: Json | undefined): string | undefined =>
    Array.isArray(value) && value.length === 0 ? undefined : JSON.stringify(value);
  if (role === 'tool')
    return present({
      [GEN_AI.toolArguments]: text(action.args?.length === 1 ? action.args[0] : action.args),
      [GEN_AI.toolResult]: text(observation.result),
    });
  const request = requestOf(action);
  const provider = providerOf(action.api ?? '');
  if (provider?.operation(request) !== 'chat') return undefined;
  const values = (keys: string[]): Json[] => keys.flatMap((key) => request[key] ?? []);
  const { tool_calls: calls = [], finish_reason: reason } = observation;
  const parts = [...partsOf(observation.text), ...calls.map((call) => ({ type: 'tool_call', ...call }))];
  return present({
    [GEN_AI.instructions]: text(values(provider.fields.system).flatMap(partsOf)),
    [GEN_AI.inputMessages]: text(values(provider.fields.messages).map(messageOf)),
    [GEN_AI.toolDefinitions]: text(values(provider.fields.tools).flatMap(toolsOf)),
    [GEN_AI.outputMessages]:
      reason || parts.length > 0 ? text([{ role: 'assistant', parts, finish_reason: reason ?? 'error' }]) : undefined,
  });
}

function messageOf(message: Json): JsonObject {
  if (!isObject(message)) return { role: 'user', parts: partsOf(message) };
  if (message.role === 'tool')
    return {
      role: 'tool',
      parts: [{ type: 'tool_call_response', id: message.tool_call_id ?? null, response: message.content ?? null }],
    };
  const parts =
    message.role === undefined && !message.parts
      ? partsOf(message)
      : [message.content, message.parts, message.tool_calls].flatMap(partsOf);
  const isResult = parts.length > 0 && parts.every(({ type }) => type === 'tool_call_response');
  const role =
    message.role === 'model' || (message.role === undefined && !message.parts)
      ? 'assistant'
      : String(message.role ?? 'user');
  return { role: isResult ? 'tool' : role, parts };
}

/** By shape, since the APIs have a few shapes between them. Media and reasoning keep only their type. */
function partsOf(part: Json | undefined): JsonObject[] {
  if (Array.isArray(part)) return part.flatMap(partsOf);
  if (!isObject(part)) return part ? [{ type: 'text', content: String(part) }] : [];
  if (typeof part.text === 'string' || part.parts) return partsOf(part.text ?? part.parts);
  const id = (holder: JsonObject): Json =>
    holder.call_id ?? holder.tool_use_id ?? holder.toolUseId ?? holder.id ?? part.id ?? null;
  const call = [
    part.function,
    part.functionCall,
    part.toolUse,
    /^(tool_use|function_call)$/.test(String(part.type)) ? part : null,
  ].find(isObject);
  if (call) {
    const input = call.arguments ?? call.args ?? call.input ?? null;
    return [
      {
        type: 'tool_call',
        id: id(call),
        name: String(call.name),
        arguments: typeof input === 'string' ? (parseJson(input) ?? input) : input,
      },
    ];
  }
  const result = [
    part.functionResponse,
    part.toolResult,
    /^(tool_result|function_call_output)$/.test(String(part.type)) ? part : null,
  ].find(isObject);
  if (result)
    return [
      {
        type: 'tool_call_response',
        id: id(result),
        response: result.response ?? result.content ?? result.output ?? null,
      },
    ];
  return [{ type: String(part.type ?? Object.keys(part)[0] ?? 'unknown') }];
}

function toolsOf(entry: Json): JsonObject[] {
  if (!isObject(entry)) return [];
  const nested = entry.functionDeclarations ?? entry.function_declarations ?? entry.tools;
  if (Array.isArray(nested)) return nested.flatMap(toolsOf);
  const { name, description = null, type, ...rest } = [entry.function, entry.toolSpec, entry].find(isObject) ?? {};
  const schema =
    rest.parameters ??
    rest.input_schema ??
    rest.parametersJsonSchema ??
    (isObject(rest.inputSchema) ? rest.inputSchema.json : undefined);
  if (typeof name === 'string' && (schema || entry.function))
    return [{ type: 'function', name, description, parameters: schema ?? null }];
  const kind = String(type ?? Object.keys(entry)[0]);
  return [{ type: kind, name: String(name ?? kind) }];
}
