import { AgenttelError } from '../platform/errors.js';
import type { Wrapping } from './frameworks/framework.js';
import { FRAMEWORKS } from './frameworks/index.js';
import { isPlain, isReference, nameOf, withMembers } from './frameworks/members.js';
import { callableMembers, isDeclaration, reportName, reportUnknown } from './frameworks/unknown.js';

export type WrapToolsOptions = {
  /** The names of tools that do nothing but run an agent. Each is a sub-agent, as with `tool(…, { agent: true })`. */
  agents?: string[];
};

/**
 * `tool()` over a framework's own tool objects: one, a list, a record by name, a toolkit, or an MCP client or server.
 * Use what it returns. Tools that the provider runs are left as they are, and any other that it cannot wrap is named
 * in a warning.
 *
 * @example generateText({ model, prompt, tools: wrapTools({ weather }) });
 */
export function wrapTools<Tools extends object>(tools: Tools, options?: WrapToolsOptions): Tools {
  if (!isReference(tools) || tools instanceof Promise) {
    throw new AgenttelError(
      'BAD_USAGE',
      'wrapTools() takes a tool, a list of tools, a record of them, or an MCP client.',
    );
  }
  const agents = options?.agents ?? [];
  if (!Array.isArray(agents) || agents.some((name) => typeof name !== 'string'))
    throw new AgenttelError('BAD_USAGE', "wrapTools() takes agents as a list of names, as in { agents: ['expert'] }.");

  const wrapping: Wrapping = { agents, unmet: new Set(agents), holders: [], isNew: false, wrap: wrapOne };
  const result = isRecord(tools) ? wrapRecord(tools, wrapping) : wrapOne(tools, wrapping);
  if (wrapping.unmet.size > 0) {
    const names = [...wrapping.unmet].join(', ');
    throw new AgenttelError(
      'BAD_USAGE',
      `wrapTools() has no tool named ${names}. Check the names in its agents option.`,
    );
  }
  return result as Tools; // Each tool keeps its type.
}

function isRecord(tools: object): boolean {
  if (typeof tools === 'function' || isCollection(tools) || 'inputSchema' in tools) return false;
  const framework = FRAMEWORKS.find(({ recognises }) => recognises(tools));
  return !framework || (framework.needsName === true && nameOf(tools) === undefined);
}

function isCollection(item: object): item is unknown[] | Set<unknown> | Map<unknown, unknown> {
  return Array.isArray(item) || item instanceof Set || item instanceof Map;
}

function wrapRecord(tools: object, wrapping: Wrapping): object {
  if (isPlain(tools)) return Object.fromEntries(wrapEntries(tools, wrapping));
  // An instance: its fields may be tools, and its methods are not known to be.
  const fields = Object.keys(tools);
  const methods = callableMembers(tools).filter(({ path }) => !fields.includes(path[0] ?? ''));
  if (methods.length === 0) return Object.fromEntries(wrapEntries(tools, wrapping));
  reportUnknown(tools, undefined, methods);
  const isTool = (field: unknown): boolean =>
    isReference(field) && FRAMEWORKS.some(({ recognises }) => recognises(field));
  const own = Object.fromEntries(Object.entries(tools).filter(([, field]) => isTool(field)));
  return Object.keys(own).length > 0 ? withMembers(tools, Object.fromEntries(wrapEntries(own, wrapping))) : tools;
}

function wrapEntries(record: object, wrapping: Wrapping): [string, unknown][] {
  const inside = enter(record, wrapping);
  return Object.entries(record).map(([key, item]) => [key, wrapOne(item, { ...inside, key })]);
}

function wrapOne(item: unknown, wrapping: Wrapping): unknown {
  if (!isReference(item) || wrapping.holders.includes(item)) return item;
  if (isCollection(item)) return wrapCollection(item, enter(item, wrapping));
  const framework = FRAMEWORKS.find(({ recognises }) => recognises(item));
  if (framework) return framework.wrap(item, { ...wrapping, isNew: wrapping.isNew || framework.isNew === true });
  if (isGroup(item)) {
    const entries = wrapEntries(item, wrapping);
    return entries.every(([key, value]) => value === Reflect.get(item, key)) ? item : Object.fromEntries(entries);
  }
  reportUnknown(item, wrapping.key, callableMembers(item));
  return item;
}

function wrapCollection(items: unknown[] | Set<unknown> | Map<unknown, unknown>, inside: Wrapping): unknown {
  if (items instanceof Map)
    return new Map([...items].map(([key, item]) => [key, wrapOne(item, { ...inside, key: String(key) })]));
  const wrapped = [...items].map((item) => {
    if (typeof item === 'string' && inside.holders.length === 1) reportName(item);
    return wrapOne(item, inside);
  });
  return items instanceof Set ? new Set(wrapped) : wrapped;
}

/** A record of tools within another, such as Mastra's toolsets. One with functions of its own may be a tool. */
function isGroup(item: object): boolean {
  return isPlain(item) && !isDeclaration(item) && Object.values(item).every((member) => typeof member !== 'function');
}

function enter(holder: object, wrapping: Wrapping): Wrapping {
  const { holders, isNew } = wrapping;
  return { ...wrapping, key: undefined, holders: [...holders, holder], isNew: isNew || holders.length > 0 };
}
