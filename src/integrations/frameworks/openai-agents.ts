import { parseJson } from '../../platform/json.js';
import { wrapMethod } from './body.js';
import { byMethod } from './by-method.js';
import type { Framework } from './framework.js';
import { has, isPlain, isReference, member, nameOf, replaceMembers, textAt, withMembers } from './members.js';

const args = (_context: unknown, text: unknown): unknown[] => [parseJson(String(text)) ?? text];

/** Words of the `invoke` that the SDK makes. A copy of an agent's tool with another `invoke` is a plain tool. */
const OWN_INVOKE = /timeoutBehavior|_invoke\(/;

const functionTool = byMethod('invoke', 'parameters', { args });

/** `agent.asTool()`. It is changed in place, as the SDK finds the agent by the tool when it resumes a run. */
const agentTool: Framework = {
  recognises: (item) =>
    functionTool.recognises(item) && has(item, 'on') && OWN_INVOKE.test(String(member(item, 'invoke'))),
  wrap: (item, wrapping) =>
    replaceMembers(item, { invoke: wrapMethod(item, 'invoke', { name: nameOf(item), args, agent: true }, wrapping) }),
};

/** Tools that the provider defines and the app carries out: by `type`, the member that does so, and its methods. */
const LOCAL = new Map([
  ['shell', { field: 'shell', methods: ['run'] }],
  ['apply_patch', { field: 'editor', methods: ['createFile', 'updateFile', 'deleteFile'] }],
  [
    'computer',
    {
      field: 'computer',
      methods: ['initRun', 'screenshot', 'click', 'doubleClick', 'scroll', 'type', 'wait', 'move', 'keypress', 'drag'],
    },
  ],
]);

function localPart(item: object): { field: string; part: object; methods: string[] } | undefined {
  const local = LOCAL.get(textAt(item, 'type') ?? '');
  const part = local && member(item, local.field);
  if (!local || !isReference(part)) return undefined;
  const methods = local.methods.filter((method) => has(part, method));
  return methods.length > 0 ? { field: local.field, part, methods } : undefined;
}

function isData(value: unknown): boolean {
  return isReference(value)
    ? Array.isArray(value) || (isPlain(value) && !('runContext' in value))
    : value !== undefined;
}

const localTool: Framework = {
  recognises: (item) => localPart(item) !== undefined,
  isNew: true,
  wrap(item, wrapping) {
    const local = localPart(item);
    if (!local) return item;
    const { field, part, methods } = local;
    const name = nameOf(item);
    const wrapped = methods.map((method) => {
      const action = (...given: unknown[]): unknown[] => [method, ...given.filter(isData)];
      return [method, wrapMethod(part, method, { name, args: action }, wrapping)];
    });
    return withMembers(item, { [field]: withMembers(part, Object.fromEntries(wrapped)) });
  },
};

export const openaiAgents: Framework[] = [agentTool, functionTool, localTool];
