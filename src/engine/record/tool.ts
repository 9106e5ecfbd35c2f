import { type AnyFunction, checkWrapped, imitate } from './agent.js';
import { performAgentTool } from './agent-tool.js';
import type { Call } from './call.js';
import { perform } from './perform.js';
import { activeScope } from './scope.js';

export type ToolOptions<Args extends unknown[] = never[]> = {
  /** The arguments to record and compare, where some are not data: a client, a logger, a framework's context. */
  args?: (...args: Args) => unknown[];
  /**
   * The tool does nothing but run an agent. It is recorded as a sub-agent, so its body does run in a replay, and an
   * edit of that agent's prompt is drift.
   */
  agent?: boolean;
};

/** The functions that `tool()` made with `agent: true`. */
export const agentTools = new WeakSet<object>();

/**
 * Marks a function as a tool. It is recorded by its arguments and its result or error, and its body never runs
 * in a replay. Outside a run it is just `fn`.
 *
 * @example const lookupOrder = tool('lookup_order', async ({ id }: { id: string }) => db.orders.find(id));
 */
export function tool<Fn extends AnyFunction>(name: string, fn: Fn, options: ToolOptions<Parameters<Fn>> = {}): Fn {
  checkWrapped('tool', name, fn);
  const run = (self: unknown, args: unknown[]): unknown => {
    const recorded: unknown[] = options.args && activeScope() ? Reflect.apply(options.args, undefined, args) : args;
    const call: Call = { role: 'tool', name, args: recorded, declared: fn, body: () => Reflect.apply(fn, self, args) };
    return options.agent ? performAgentTool(call) : perform(call);
  };
  const wrapper = imitate(fn, run, (variant) => tool(name, variant), name);
  if (options.agent) agentTools.add(wrapper);
  return wrapper;
}

/**
 * Runs `fn` now and records its value. A replay gives the value back without running `fn`.
 *
 * @example const plan = await effect('plan', () => db.plans.find(userId));
 */
export function effect<T>(name: string, fn: () => T): T {
  checkWrapped('effect', name, fn);
  return perform({ role: 'effect', name, declared: fn, body: fn }) as T; // The step returns what fn does.
}
