import { type AnyFunction, checkWrapped, imitate } from './agent.js';
import { perform } from './perform.js';
import { activeScope } from './scope.js';

export type ToolOptions<Args extends unknown[] = never[]> = {
  /** The arguments to record and compare, where some are not data: a client, a logger, a framework's context. */
  args?: (...args: Args) => unknown[];
};

/**
 * Marks a function as a tool. It is recorded by its arguments and its result or error, and its body never runs
 * in a replay. Outside a run it is just `fn`.
 *
 * @example const lookupOrder = tool('lookup_order', async ({ id }: { id: string }) => db.orders.find(id));
 */
export function tool<Fn extends AnyFunction>(name: string, fn: Fn, options: ToolOptions<Parameters<Fn>> = {}): Fn {
  checkWrapped('tool', name, fn);
  return imitate(fn, (self, args) => {
    const recorded: unknown[] = options.args && activeScope() ? Reflect.apply(options.args, undefined, args) : args;
    return perform({ role: 'tool', name, args: recorded, declared: fn, body: () => Reflect.apply(fn, self, args) });
  });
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
