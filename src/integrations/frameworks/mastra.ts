import { wrapMethod } from './body.js';
import type { Changes, ContextChanges } from './context-changes.js';
import type { Framework } from './framework.js';
import { decorate, has, invoke, listAt, member, nameOf, withMembers } from './members.js';

/** Where a tool's context has `suspend`: that depends on whether an agent, a workflow or the app calls the tool. */
function suspenders([, context]: unknown[]): object[] {
  return [member(context, 'agent'), member(context, 'workflow'), context].filter((one) => has(one, 'suspend'));
}

/** A body may suspend the run, to ask a person. */
const context: ContextChanges = {
  watch(args) {
    const changes: Changes = {};
    for (const holder of suspenders(args)) {
      decorate(holder, 'suspend', (suspend, ...given) => {
        changes.suspend = given;
        return suspend(...given);
      });
    }
    return () => changes;
  },
  apply: (args, changes) => invoke(suspenders(args)[0], 'suspend', ...listAt(changes, 'suspend')),
};

/** An agent's `agents` need nothing: Mastra makes their tools itself, and they run in a replay as all its code does. */
export const mastra: Framework[] = [
  {
    recognises: (item) => Symbol.for('mastra.core.tool.Tool') in item,
    wrap(item, wrapping) {
      if (!has(item, 'execute')) return item;
      const name = wrapping.key ?? nameOf(item);
      return withMembers(item, { execute: wrapMethod(item, 'execute', { name, context }, wrapping) });
    },
  },
];
