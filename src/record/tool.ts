import { shared } from '../shared.js';
import { type AnyFunction, checkWrapped, imitate } from './agent.js';
import { type Call, call, never } from './call.js';
import { activeScope, processSeal } from './scope.js';

export type ToolOptions<Args extends unknown[] = never[]> = {
  /** The arguments to record and compare, where some are not data: a client, a logger, a framework's context. */
  args?: (...args: Args) => unknown[];
};

export const perform = shared('perform', () => (request: Call): unknown => {
  const scope = activeScope();
  // An effect inside a tool is skipped along with the tool, so it needs no step.
  if (scope) return scope.inner && request.role === 'effect' ? request.body() : call(scope, request);
  const seal = request.role === 'effect' ? undefined : processSeal();
  if (!seal) return request.body();
  seal.onParked(`${request.role} ${request.name}`);
  return never();
});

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
