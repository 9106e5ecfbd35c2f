import { activeScope } from '../../engine/record/scope.js';
import { quietly, replayedSetup } from '../../engine/record/setup.js';
import { captures } from '../../format/trajectory/captures.js';
import { newLabel, wrapMcpClient } from '../mcp-client.js';
import { type Body, wrapMethod } from './body.js';
import { type ContextChanges, changedFields, mapResult } from './context-changes.js';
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
  withMembers,
} from './members.js';

const is = (item: object, kind: string): boolean => Symbol.for(`google.adk.${kind}`) in item;

/** `execute` gets the context after the input, and `runAsync` beside it. */
const contextOf = ([first, second]: unknown[]): unknown => second ?? member(first, 'toolContext');

/** A copy of a call's actions, with a copy of each record among them. */
function actionsOf(args: unknown[]): object {
  const actions = Object.entries(Object(member(contextOf(args), 'actions')));
  return Object.fromEntries(actions.map(([key, value]) => [key, isReference(value) ? { ...value } : value]));
}

/** A body may set state, transfer to another agent, leave a loop or ask for confirmation. All are actions of its call. */
const context: ContextChanges = {
  watch(args) {
    const before = actionsOf(args);
    return () => changedFields(before, actionsOf(args));
  },
  apply(args, { stateDelta, ...actions }) {
    if (stateDelta) invoke(member(contextOf(args), 'state'), 'update', stateDelta);
    Object.assign(Object(member(contextOf(args), 'actions')), actions);
  },
};

/** Wraps the tools of an agent, and of those that it can transfer to. */
function wrapToolsOf(agent: unknown, wrapping: Wrapping): void {
  if (!isReference(agent) || wrapping.holders.includes(agent)) return;
  if ('tools' in agent) replaceMembers(agent, { tools: wrapHeld(agent, agent.tools, wrapping) });
  for (const child of listAt(agent, 'subAgents'))
    wrapToolsOf(child, { ...wrapping, holders: [...wrapping.holders, agent] });
}

/** Its `execute` is inside the validation and the confirmation, which run in a replay too. */
const functionTool: Framework = {
  recognises: (item) => is(item, 'functionTool') && !overrides(item, 'runAsync'),
  wrap: (item, wrapping) =>
    withMembers(item, {
      execute: wrapMethod(item, 'execute', { name: wrapping.key ?? nameOf(item), context }, wrapping),
    }),
};

const baseTool: Framework = {
  recognises: (item) => is(item, 'baseTool') && has(item, 'runAsync'),
  isNew: true,
  wrap(item, wrapping) {
    const isAgent = is(item, 'agentTool') && !overrides(item, 'runAsync');
    if (isAgent) wrapToolsOf(member(item, 'agent'), wrapping);
    const args = (request: unknown): unknown[] => [member(request, 'args')];
    const body: Body = { name: nameOf(item), args, context, agent: isAgent && 'wrapped' };
    // In place, as a class of the user's may keep state between its methods.
    return replaceMembers(item, { runAsync: wrapMethod(item, 'runAsync', body, wrapping) });
  },
};

/** An `MCPToolset` opens a session for each list and each call. A replay gets one that is connected to nothing. */
function wrapSessions(manager: object): void {
  const label = newLabel('toolset');
  decorate(manager, 'createSession', async (create) => {
    const run = activeScope()?.run;
    // Release 0.1 recorded the session's own requests, and a live tool needs a real session.
    if (run && (!captures(run.header, 'agent-tools') || activeScope()?.inner)) return create();
    const unconnected = Object.fromEntries(
      ['listTools', 'listResources', 'readResource'].map((key) => [key, () => {}]),
    );
    const session: object = replayedSetup() ? unconnected : Object(await quietly(create));
    wrapMcpClient(session, label);
    return session;
  });
}

const toolset: Framework = {
  recognises: (item) => is(item, 'baseToolset'),
  wrap(item, wrapping) {
    wrapping.unmet.clear();
    const manager = member(item, 'mcpSessionManager');
    if (has(manager, 'createSession')) wrapSessions(manager);
    decorate(item, 'getTools', (getTools, ...args) =>
      mapResult(getTools(...args), (tools) => wrapHeld(item, tools, wrapping)),
    );
    return item;
  },
};

export const googleAdk: Framework[] = [functionTool, baseTool, toolset];
