import { wrapMcpClient } from '../mcp-client.js';
import { type Body, performBody, wrapMethod } from './body.js';
import { type ContextChanges, changedFields } from './context-changes.js';
import { type Framework, type Wrapping, wrapHeld } from './framework.js';
import {
  decorate,
  has,
  invoke,
  isReference,
  listAt,
  member,
  nameOf,
  overrides,
  replaceMembers,
  textAt,
} from './members.js';

const appState = (args: unknown[]): unknown => args.map((arg) => member(arg, 'agent', 'appState')).findLast(Boolean);

/** A body may change the agent's `appState`. */
const context: ContextChanges = {
  watch(args) {
    const state = appState(args);
    const read = (): unknown => (has(state, 'getAll') ? invoke(state, 'getAll') : {});
    const before = read();
    return () => changedFields(before, read());
  },
  apply(args, changes) {
    for (const [key, value] of Object.entries(changes))
      invoke(appState(args), value === undefined ? 'delete' : 'set', key, value);
  },
};

const toolInput = (toolContext: unknown): unknown[] => [member(toolContext, 'toolUse', 'input')];

/** Strands takes a block by its class or as data. One that a replay restored lacks the class, so it becomes data. */
function blocksAsData(result: unknown): unknown {
  if (Array.isArray(result)) return result.some(isRestoredBlock) ? result.map(blocksAsData) : result;
  return isRestoredBlock(result) ? invoke(result, 'toJSON') : result;
}

function isRestoredBlock(value: unknown): boolean {
  const isBlock = /^(text|json|image|video|document)Block$/.test(textAt(value, 'type') ?? '');
  return isBlock && has(value, 'toJSON') && !has(value.constructor, 'fromJSON');
}

function wrapCallback(tool: object, wrapping: Wrapping): void {
  const _callback = wrapMethod(tool, '_callback', { name: nameOf(tool), context }, wrapping);
  replaceMembers(tool, { _callback });
  decorate(tool, '_wrapInToolResult', (wrap, result, ...rest) => wrap(blocksAsData(result), ...rest));
}

function wrapStream(tool: object, body: Omit<Body, 'name'>, wrapping: Wrapping): object {
  return replaceMembers(tool, {
    stream: wrapMethod(tool, 'stream', { ...body, name: nameOf(tool), args: toolInput }, wrapping),
    // A tool that the app can also call directly.
    ...(has(tool, 'invoke') && { invoke: wrapMethod(tool, 'invoke', { name: nameOf(tool) }, wrapping) }),
  });
}

/** Tools are changed in place: an agent's registry may hold them already. */
const tool: Framework = {
  recognises: (item) => has(item, 'stream') && 'toolSpec' in item,
  isNew: true,
  wrap(item, wrapping) {
    const [inner, held, client] = ['_functionTool', 'agent', 'mcpClient'].map((key) => member(item, key));
    if (overrides(item, 'stream')) return wrapStream(item, { context }, wrapping);
    if (has(item, '_callback')) {
      // A zod tool streams through a function tool, and calls its own callback when it is invoked directly.
      for (const one of [item, inner].filter((part) => has(part, '_callback'))) wrapCallback(one, wrapping);
      return item;
    }
    if (member(item, 'constructor', 'name') === 'McpTool' && isReference(client)) {
      wrapHeld(item, client, wrapping);
      return item;
    }
    // A tool of the user's may hold an agent too, and do more than run it.
    if (!('_preserveContext' in item && '_busy' in item)) return wrapStream(item, { context }, wrapping);
    wrapHeld(item, held, wrapping);
    return wrapStream(item, { agent: 'wrapped' }, wrapping);
  },
};

/** An agent in a list of tools, which Strands makes a tool by `asTool()`. */
const agent: Framework = {
  recognises: (item) => has(item, 'asTool') && has(member(item, 'toolRegistry'), 'list'),
  isNew: true,
  wrap(item, wrapping) {
    const registry = member(item, 'toolRegistry');
    wrapping.unmet.delete(nameOf(item) ?? '');
    wrapHeld(item, [...listAt(item, 'tools'), ...listAt(item, '_mcpClients')], wrapping);
    if (isReference(registry))
      decorate(registry, 'add', (add, tools) => add(isOwnTool(tools) ? tools : wrapHeld(item, tools, wrapping)));
    decorate(item, 'asTool', (asTool, ...args) => wrapping.wrap(asTool(...args), wrapping));
    return item;
  },
};

/** The tool through which Strands asks for structured output keeps the result, and must run in a replay. */
function isOwnTool(tool: unknown): boolean {
  return textAt(tool, 'name')?.startsWith('strands_') ?? false;
}

/** Its `callTool` adds the trace context to the input, so the step is made here and not by the client within. */
const mcpClient: Framework = {
  recognises: (item) => has(item, 'callTool') && has(item, 'disconnect') && has(member(item, 'client'), 'callTool'),
  wrap(item, wrapping) {
    wrapping.unmet.clear();
    wrapMcpClient(Object(member(item, 'client')));
    decorate(item, 'callTool', async (callTool, called, input, ...rest) => {
      const run = (): unknown => callTool(called, input, ...rest);
      return performBody({ name: textAt(called, 'name') }, wrapping, [input ?? {}], run, run);
    });
    return item;
  },
};

export const strands: Framework[] = [tool, agent, mcpClient];
