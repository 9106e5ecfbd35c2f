import { performBody } from './body.js';
import type { Framework } from './framework.js';
import { has, invoke, member, withMembers } from './members.js';

type FunctionCall = { name?: string; args?: unknown };

const wrapped = new WeakSet<object>();

/** A `CallableTool` of `@google/genai` is given all of a turn's calls, and answers those that are its own. */
export const googleGenai: Framework[] = [
  {
    recognises: (item) => has(item, 'callTool') && has(item, 'tool'),
    wrap(item, wrapping) {
      wrapping.unmet.clear();
      if (wrapped.has(item)) return item;
      const original = member(item, 'callTool') as (calls: FunctionCall[]) => unknown; // It was recognised by it.
      const callTool = async (calls: FunctionCall[]): Promise<unknown[]> => {
        const parts: unknown[] = [];
        for (const call of calls) {
          const run = async (): Promise<unknown> => original.call(item, [call]);
          parts.push(await performBody({ name: call.name }, wrapping, [call.args ?? {}], run, run));
        }
        return parts.flat();
      };
      const result = withMembers(item, { callTool });
      if (result !== item) Object.assign(result, { tool: () => invoke(item, 'tool') });
      wrapped.add(result);
      return result;
    },
  },
];
