import { wrapMethod } from './body.js';
import { byMethod } from './by-method.js';
import { type Framework, wrapHeld } from './framework.js';
import { has, invoke, listAt, member, nameOf, withMembers } from './members.js';

/** The namespaces of runnables that only prepare, make or read a model call. */
const MODEL_PARTS = ['prompts', 'chat_models', 'llms', 'output_parsers'];

/** `_call` is inside the validation and the callbacks, which run in a replay too. */
const structuredTool = byMethod('_call', 'invoke');

/** A graph, or a chain that has no function of the user's. `asTool()` also makes tools of lambdas and retrievers. */
function isAgent(runnable: unknown): boolean {
  if (member(runnable, 'lg_is_pregel') === true) return true;
  const bound = member(runnable, 'bound');
  if (bound) return isAgent(bound);
  const steps = listAt(runnable, 'steps');
  if (steps.length > 0) return steps.every(isAgent);
  return listAt(runnable, 'lc_namespace').some((part) => MODEL_PARTS.includes(String(part)));
}

/** `runnable.asTool()`: a sequence of the input's parser and the runnable. */
const runnableTool: Framework = {
  recognises: (item) => has(item.constructor, 'lc_name') && invoke(item.constructor, 'lc_name') === 'RunnableToolLike',
  isNew: true,
  wrap(item, wrapping) {
    const steps = listAt(item, 'bound', 'bound', 'steps').slice(1);
    const agent = steps.length > 0 && steps.every(isAgent);
    const args = (input: unknown): unknown[] => [member(input, 'type') === 'tool_call' ? member(input, 'args') : input];
    const methods = ['invoke', 'stream', 'batch'].map((method) => [
      method,
      wrapMethod(item, method, { name: nameOf(item), args, agent }, wrapping),
    ]);
    return withMembers(item, Object.fromEntries(methods));
  },
};

const toolkit: Framework = {
  recognises: (item) => has(item, 'getTools') && Array.isArray(member(item, 'tools')),
  wrap(item, wrapping) {
    const tools = wrapHeld(item, member(item, 'tools'), wrapping);
    const original = member(item, 'getTools') as () => unknown; // It was recognised by this method.
    const getTools = (...args: unknown[]): unknown => wrapHeld(item, Reflect.apply(original, item, args), wrapping);
    return withMembers(item, { tools, getTools });
  },
};

/** LangChain and LangGraph. */
export const langchain: Framework[] = [structuredTool, runnableTool, toolkit];
