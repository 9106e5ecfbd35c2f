import { wrapMethod } from './body.js';
import { type Framework, wrapHeld } from './framework.js';
import { has, isPlain, member, nameOf, textAt, withMembers } from './members.js';

/** The tool that `agent.toTool()` makes has no mark, so it is known by the code of its body. */
const TO_TOOL =
  /\.prompt\s*\|\|.*resolvedMemory.*messageMetadataPersistence.*this\.generateText\(.*parentOperationContext/s;

const tool: Framework = {
  recognises: (item) => member(item, 'type') === 'user-defined' && has(item, 'isClientSide'),
  wrap(item, wrapping) {
    if (!has(item, 'execute')) return item;
    const agent = TO_TOOL.test(String(member(item, 'execute')));
    const name = wrapping.key ?? nameOf(item);
    return withMembers(item, { execute: wrapMethod(item, 'execute', { name, agent }, wrapping) });
  },
};

const toolkit: Framework = {
  recognises: (item) =>
    isPlain(item) &&
    textAt(item, 'name') !== undefined &&
    Array.isArray(member(item, 'tools')) &&
    Object.values(item).every((field) => typeof field !== 'function'),
  wrap: (item, wrapping) => withMembers(item, { tools: wrapHeld(item, member(item, 'tools'), wrapping) }),
};

export const voltagent: Framework[] = [tool, toolkit];
