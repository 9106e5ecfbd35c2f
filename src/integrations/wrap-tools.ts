import { AgenttelError } from '../errors.js';
import type { AnyFunction } from '../record/agent.js';
import { tool } from '../record/tool.js';
import { isObject, parseJson } from '../trajectory/json.js';
import { wrapMcpClient } from './mcp-client.js';

/** The method that runs a framework's tool, and the model's input among its arguments. The rest is context. */
type Shape = { method: string; marker?: string; input(...args: unknown[]): unknown };

const first = (input: unknown): unknown => input;

const SHAPES: Shape[] = [
  // LangChain and LangGraph: `_call` is inside the validation and the callbacks, which run in a replay too.
  { method: '_call', marker: 'invoke', input: first },
  // OpenAI Agents SDK
  { method: 'invoke', marker: 'parameters', input: (_context, text) => parseJson(String(text)) ?? text },
  // Vercel AI SDK
  { method: 'execute', input: first },
  // Anthropic tool runner
  { method: 'run', input: first },
  // The OpenAI SDK's runTools, with zodFunction or without
  { method: '$callback', input: first },
  { method: 'function', input: first },
];

const wrapped = new WeakSet<object>();

/**
 * `tool()` over a framework's own tool objects: one, a list, or a record by name. Tools are copied; an MCP client is
 * wrapped in place. Tools that the provider runs are left as they are.
 *
 * @example generateText({ model, prompt, tools: wrapTools({ weather }) });
 */
export function wrapTools<Tools extends object>(tools: Tools): Tools {
  if (typeof tools !== 'function' && (typeof tools !== 'object' || tools === null || tools instanceof Promise)) {
    throw new AgenttelError(
      'BAD_USAGE',
      'wrapTools() takes a tool, a list of tools, a record of them, or an MCP client.',
    );
  }
  return wrapAll(tools) as Tools; // Each tool keeps its type.
}

function wrapAll(tools: object): unknown {
  if (Array.isArray(tools)) return tools.map((item) => wrapOne(item, undefined));
  const isOne =
    typeof tools === 'function' ||
    has(tools, 'callTool') ||
    (shapeOf(tools) !== undefined && nameOf(tools) !== undefined);
  if (isOne || 'inputSchema' in tools) return wrapOne(tools, undefined);
  return Object.fromEntries(Object.entries(tools).map(([name, item]) => [name, wrapOne(item, name)]));
}

function wrapOne(item: unknown, key: string | undefined): unknown {
  if ((typeof item !== 'object' && typeof item !== 'function') || item === null || wrapped.has(item)) return item;
  const result =
    typeof item === 'function' ? tool(named(key ?? item.name), item as AnyFunction) : wrapObject(item, key);
  wrapped.add(result);
  return result;
}

function wrapObject(item: object, key: string | undefined): object {
  if (has(item, 'callTool')) {
    if (has(item, 'tool')) return wrapCallableTool(item);
    wrapMcpClient(item);
    return item;
  }
  const shape = shapeOf(item);
  const inner: unknown = Reflect.get(item, 'function');
  if (!shape) return isObject(inner) && shapeOf(inner) ? withMembers(item, { function: wrapOne(inner, key) }) : item;
  const original = Reflect.get(item, shape.method);
  const name = named(shape.method === 'execute' ? (key ?? nameOf(item)) : (nameOf(item) ?? key ?? original.name));
  const method = tool(name, (...args: unknown[]) => Reflect.apply(original, item, args), {
    args: (...args) => [shape.input(...args)],
  });
  return withMembers(item, { [shape.method]: method });
}

/** A `CallableTool` of `@google/genai` is given all of a turn's calls, and answers those that are its own. */
function wrapCallableTool(item: object): object {
  const invoke = (method: string, ...args: unknown[]): unknown => Reflect.apply(Reflect.get(item, method), item, args);
  const callTool = async (calls: { name?: string; args?: unknown }[]): Promise<unknown[]> => {
    const parts: unknown[] = [];
    for (const call of calls)
      parts.push(await tool(named(call.name), async (_input: unknown) => invoke('callTool', [call]))(call.args ?? {}));
    return parts.flat();
  };
  return withMembers(item, { callTool, tool: () => invoke('tool') });
}

function withMembers(item: object, members: Record<string, unknown>): object {
  const own = Object.getOwnPropertyDescriptors(item);
  const replaced = Object.entries(members).map(([key, value]) => [
    key,
    { value, enumerable: own[key]?.enumerable, configurable: true, writable: true },
  ]);
  return Object.create(Object.getPrototypeOf(item), { ...own, ...Object.fromEntries(replaced) });
}

function has(item: object, method: string): boolean {
  return typeof Reflect.get(item, method) === 'function';
}

function shapeOf(item: object): Shape | undefined {
  return SHAPES.find(({ method, marker }) => has(item, method) && (marker === undefined || marker in item));
}

function nameOf(item: object): string | undefined {
  const name: unknown = Reflect.get(item, 'name') ?? Reflect.get(item, 'id') ?? Reflect.get(item, 'function')?.name;
  return typeof name === 'string' ? name : undefined;
}

function named(name: string | undefined): string {
  if (name) return name;
  throw new AgenttelError(
    'BAD_USAGE',
    'wrapTools() was given a tool with no name. Pass a record, as in wrapTools({ weather }).',
  );
}
