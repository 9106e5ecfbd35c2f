import timers from 'node:timers';
import promises from 'node:timers/promises';
import { callerOf } from '../../../platform/caller.js';
import { type Method, patch } from '../../../platform/patch.js';
import { real } from '../../../platform/real.js';
import { activeScope, type Scope } from '../../record/scope.js';
import { type Clock, cleared, startTimer } from '../../record/timers.js';

type Options = { signal?: AbortSignal; ref?: boolean };
type Owner = { scope: Scope; caller: string };

export const REAL_CLOCK: Clock = {
  set: real.setTimeout,
  clear: (handle) => real.clearTimeout(handle as NodeJS.Timeout), // It came from `set`.
};
const IMMEDIATE_CLOCK: Clock = { set: (callback) => real.setImmediate(callback), clear() {} };

/** The run and caller that a timer belongs to, if any. */
function ownerOf(anchor: Method): Owner | undefined {
  const scope = activeScope();
  if (!scope || scope.inner) return undefined;
  const caller = callerOf(anchor);
  return caller === undefined ? undefined : { scope, caller };
}

/** As Node reads a delay. */
function milliseconds(delay: unknown): number {
  const ms = Number(delay);
  return ms >= 1 && ms < 2 ** 31 ? ms : 1;
}

function patchPair(owner: object, kind: 'Timeout' | 'Interval' | 'Immediate'): void {
  const immediate = kind === 'Immediate';
  patch<Method>(owner, `set${kind}`, {
    apply: function apply(target, self, args): unknown {
      const [callback, ...rest] = args;
      const found = typeof callback === 'function' ? ownerOf(apply) : undefined;
      if (!found) return Reflect.apply(target, self, args);
      const delay = immediate ? 0 : milliseconds(rest[0]);
      const clear = Reflect.get(owner, `clear${kind}`);
      const clock: Clock = {
        // The agent's own delay is passed on, because fake timers tell 0 from 1.
        set: (due, ms) => Reflect.apply(target, self, immediate ? [due] : [due, ms === delay ? rest[0] : ms]),
        clear: immediate ? () => {} : clear,
      };
      const run = (): void => Reflect.apply(callback, handle, immediate ? rest : rest.slice(1));
      const handle = startTimer(
        found.scope,
        { caller: found.caller, delay, repeats: kind === 'Interval', callback: run },
        clock,
      );
      return handle;
    },
  });
  patch<Method>(owner, `clear${kind}`, {
    apply(target, self, args): unknown {
      if (typeof args[0] === 'object' && args[0] !== null) cleared.add(args[0]);
      return Reflect.apply(target, self, args);
    },
  });
}

function sleep(
  { scope, caller }: Owner,
  delay: number,
  value: unknown,
  { signal, ref }: Options = {},
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const clock = delay === 0 ? IMMEDIATE_CLOCK : REAL_CLOCK;
    const abort = (): void => {
      cleared.add(handle);
      clock.clear(handle);
      // Node's own error for an aborted wait.
      promises.setImmediate(undefined, { signal }).catch(reject);
    };
    const callback = (): void => {
      signal?.removeEventListener('abort', abort);
      resolve(value);
    };
    const handle = startTimer(scope, { caller, delay, repeats: false, callback }, clock);
    if (ref === false) unref(handle);
    signal?.addEventListener('abort', abort, { once: true });
  });
}

export function unref(handle: object): void {
  Reflect.get(handle, 'unref')?.call(handle);
}

function patchWait(owner: object, key: string, wait: (owner: Owner, args: never[]) => unknown): void {
  patch<Method>(owner, key, {
    apply: function apply(target, self, args): unknown {
      const aborted = args.some((arg) => arg?.signal?.aborted);
      const found = aborted ? undefined : ownerOf(apply);
      return found ? wait(found, args as never[]) : Reflect.apply(target, self, args); // Checked by the caller's types.
    },
  });
}

async function* ticks(owner: Owner, delay: number, value: unknown, options?: Options): AsyncGenerator<unknown> {
  for (;;) {
    options?.signal?.throwIfAborted();
    yield await sleep(owner, delay, value, options);
  }
}

function timeoutSignal({ scope, caller }: Owner, delay: number): AbortSignal {
  const controller = new AbortController();
  const callback = (): void =>
    controller.abort(new DOMException('The operation was aborted due to timeout', 'TimeoutError'));
  unref(startTimer(scope, { caller, delay, repeats: false, callback }, REAL_CLOCK));
  return controller.signal;
}

export function patchTimerGlobals(owner: object = globalThis): void {
  for (const kind of ['Timeout', 'Interval', 'Immediate'] as const) patchPair(owner, kind);
}

export function patchTimerModules(): void {
  patchTimerGlobals(timers);
  patchWait(promises, 'setTimeout', (owner, [delay, value, options]) =>
    sleep(owner, milliseconds(delay), value, options),
  );
  patchWait(promises, 'setImmediate', (owner, [value, options]) => sleep(owner, 0, value, options));
  patchWait(promises, 'setInterval', (owner, [delay, value, options]) =>
    ticks(owner, milliseconds(delay), value, options),
  );
  const scheduler = Object.getPrototypeOf(promises.scheduler);
  patchWait(scheduler, 'wait', (owner, [delay, options]) => sleep(owner, milliseconds(delay), undefined, options));
  patchWait(scheduler, 'yield', (owner) => sleep(owner, 0, undefined));
  patchWait(AbortSignal, 'timeout', (owner, [delay]) => timeoutSignal(owner, milliseconds(delay)));
}
