import { AsyncResource } from 'node:async_hooks';
import { noteTimeout } from './late-work.js';
import type { Scope } from './scope.js';

const FOREVER = 2 ** 31 - 1;

type TimerRequest = { caller: string; delay: number; repeats: boolean; callback(): void };

/** Makes and cancels real timers of one kind. */
export type Clock = { set(callback: () => void, delay: number): object; clear(handle: object): void };

/** Handles that the agent has cleared. */
export const cleared = new WeakSet<object>();

/**
 * A timer whose firing is an outside event. In a replay the real timer never comes due: it is only the handle
 * that the agent clears, refreshes or unrefs.
 */
export function startTimer({ run }: Scope, { caller, delay, repeats, callback }: TimerRequest, clock: Clock): object {
  let handle: object = {};
  const ask = (method: string): unknown => Reflect.get(handle, method)?.call(handle);
  const context = new AsyncResource('agenttel');
  const timer = {
    id: `t${++run.timers}`,
    trigger: run.trigger,
    caller,
    delay,
    repeats,
    referenced: () => ask('hasRef') !== false,
    // `_onTimeout` tells of a `clearTimeout` that was imported before we could patch it.
    get closed() {
      return cleared.has(handle) || Reflect.get(handle, '_onTimeout') === null;
    },
  };
  run.order.read('timer', caller, delay);
  const setInTurn = run.order.turn;
  const fire = (): void => {
    if (!due && !repeats && delay > 0) noteTimeout(run, setInTurn);
    run.turn(timer);
    if (!due && !repeats) ask('unref');
    context.runInAsyncScope(callback);
  };
  const due = run.world.arm(timer, fire);
  handle = clock.set(due ?? (() => {}), due ? delay : FOREVER);
  if (due) return handle;

  const refresh = (): object => {
    run.world.arm(timer, fire);
    return handle;
  };
  if (run.ended) clock.clear(handle);
  else run.onEnd(() => clock.clear(handle));
  return 'refresh' in handle ? Object.assign(handle, { refresh }) : handle;
}
