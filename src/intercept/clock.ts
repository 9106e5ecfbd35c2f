import crypto from 'node:crypto';
import { activeScope } from '../record/scope.js';
import { shared } from '../shared.js';
import type { ReadKind, ReadValue } from '../trajectory/run.js';
import { callerOf } from './caller.js';
import { type Method, patch } from './patch.js';
import { real } from './real.js';
import { inRegion } from './region.js';

/** The value to give the caller of `anchor`, or `undefined` where the read is no part of a run. */
function read<T extends ReadValue>(kind: ReadKind, anchor: Method, live: () => T): T | undefined {
  const scope = activeScope();
  if (!scope || scope.inner) return undefined;
  const caller = callerOf(anchor);
  return caller === undefined ? undefined : scope.run.read(kind, caller, live);
}

function patchSource(owner: object, key: string, kind: ReadKind): boolean {
  return patch<Method>(owner, key, {
    apply: function apply(target, self, args): ReadValue {
      const live = (): ReadValue => Reflect.apply(target, self, args);
      return read(kind, apply, live) ?? live();
    },
  });
}

function patchDate(): void {
  const current = Date;
  patchSource(current, 'now', 'date');
  const patched = patch<DateConstructor>(globalThis, 'Date', {
    construct: function construct(target, args, newTarget): Date {
      const type = newTarget === globalThis.Date ? target : newTarget;
      if (args.length === 1 && typeof args[0] === 'number') return Reflect.construct(target, args, type);
      if (args.length > 0) return inRegion(() => Reflect.construct(target, args, type));
      const now = read('date', construct, () => new target().getTime());
      return Reflect.construct(target, now === undefined ? [] : [now], type);
    },
    apply: function apply(target): string {
      const now = read('date', apply, () => new target().getTime());
      return now === undefined ? target() : new target(now).toString();
    },
  });
  // Libraries test `value.constructor === Date`.
  if (patched && current === real.Date) Reflect.set(current.prototype, 'constructor', globalThis.Date);
}

/** With no date given, a formatter reads the clock itself. */
function patchFormatter(): void {
  const { prototype } = Intl.DateTimeFormat;
  const now = (anchor: Method, date: unknown): unknown => date ?? read('date', anchor, () => real.now());
  patch<Method>(prototype, 'formatToParts', {
    apply: function apply(target, self, [date]): unknown {
      return Reflect.apply(target, self, [now(apply, date)]);
    },
  });
  const bound = Object.getOwnPropertyDescriptor(prototype, 'format')?.get;
  if (!bound) return;
  Object.defineProperty(prototype, 'format', {
    get(this: Intl.DateTimeFormat): unknown {
      const original = bound.call(this);
      return function format(date: unknown): string {
        return original(now(format, date));
      };
    },
  });
}

/** Random bytes may be key material, so all that a run learns is that some were drawn. */
function patchBytes(owner: object, key: string): void {
  patch<Method>(owner, key, {
    apply(target, self, args): unknown {
      randomBytes.drawn = true;
      activeScope()?.run.world.drewBytes();
      return Reflect.apply(target, self, args);
    },
  });
}

/** Whether anything in the process has drawn random bytes. An id library may draw a pool of them long before a run. */
export const randomBytes = shared('random-bytes', () => ({ drawn: false }));

/** The globals that fake timers and spies replace, so they are patched again before each run. */
export function patchClockGlobals(): void {
  patchDate();
  patchSource(Math, 'random', 'random');
  patchSource(performance, 'now', 'performance');
}

export function patchClockModules(): void {
  const webCrypto = Object.getPrototypeOf(crypto.webcrypto);
  patchSource(crypto, 'randomUUID', 'uuid');
  patchSource(webCrypto, 'randomUUID', 'uuid');
  for (const key of ['randomBytes', 'randomFill', 'randomFillSync', 'randomInt']) patchBytes(crypto, key);
  patchBytes(webCrypto, 'getRandomValues');
  patchFormatter();
}
