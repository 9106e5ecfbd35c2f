import { perform } from '../engine/record/perform.js';
import { activeScope } from '../engine/record/scope.js';
import { lookUp, quietly, replayedSetup } from '../engine/record/setup.js';
import { digest } from '../format/trajectory/digest.js';
import { encode } from '../format/values/encode.js';
import { isObject } from '../platform/json.js';

type Wrapper = (call: () => unknown, args: unknown[]) => unknown;

const LOOKUPS = ['getInstructions', 'getServerCapabilities', 'getServerVersion'];
const READS = [
  'listPrompts',
  'getPrompt',
  'listResources',
  'listResourceTemplates',
  'readResource',
  'complete',
  'ping',
];

/** How many clients of each name were wrapped, in a run or outside any. It tells apart clients that share a name. */
const counts = new WeakMap<object, Map<string, number>>();

const wrapped = new WeakSet<object>();

/**
 * Wraps, in place, the MCP SDK's `Client` or an `MCPServer` of the OpenAI Agents SDK. A replay never connects.
 * Clients that are sessions with one server share a `label`.
 */
export function wrapMcpClient(client: object, label?: string): void {
  if (wrapped.has(client)) return;
  wrapped.add(client);
  const known = label ?? newLabel(String(Reflect.get(client, '_clientInfo')?.name ?? 'server'));
  const wrap = (method: string, wrapper: Wrapper): void => {
    const original: unknown = Reflect.get(client, method);
    if (typeof original !== 'function') return;
    const value = (...args: unknown[]): unknown => wrapper(() => Reflect.apply(original, client, args), args);
    Object.defineProperty(client, method, { value, configurable: true, writable: true });
  };
  const lookup = (method: string, call: () => unknown, cursor?: unknown): unknown =>
    lookUp(`${method}(${cursor === undefined ? '' : digest(encode(cursor))}) of MCP client ${known}`, call);

  for (const method of ['connect', 'close'])
    wrap(method, async (call) => (replayedSetup() ? undefined : quietly(call)));
  for (const method of LOOKUPS) wrap(method, (call) => lookup(method, call));
  wrap('listTools', async (call, [options]) =>
    lookup('listTools', call, isObject(options) ? options.cursor : undefined),
  );
  for (const method of READS)
    wrap(method, async (body, args) =>
      perform({ role: 'effect', name: `mcp ${method}`, args: args.slice(0, 1), body, declared: body }),
    );
  for (const method of ['callTool', 'callToolResult']) wrap(method, callTool);
}

async function callTool(body: () => unknown, [first, second]: unknown[]): Promise<unknown> {
  const [name, input] = isObject(first) ? [String(first.name), first.arguments] : [String(first), second];
  const scope = activeScope();
  // One of these methods may call the other, and a framework's tool of the same name may call both.
  if (scope?.inner && scope.step?.action.name === name) return body();
  return perform({ role: 'tool', name, args: [input ?? {}], body, declared: callTool });
}

/** The name under which a run stores what a client looked up. */
export function newLabel(name: string): string {
  const run = activeScope()?.run;
  const byName = counts.get(run ?? counts) ?? new Map<string, number>();
  const number = (byName.get(name) ?? 0) + 1;
  counts.set(run ?? counts, byName.set(name, number));
  return `${name} #${run ? 'r' : ''}${number}`;
}
