import { callerOf } from '../../../platform/caller.js';
import { outside } from '../../../platform/context.js';
import { type Method, patch } from '../../../platform/patch.js';
import { real } from '../../../platform/real.js';
import { activeScope } from '../../record/scope.js';
import { patchChance } from './chance.js';
import { patchSource, read } from './reading.js';
import { inRegion } from './region.js';

const SECOND = 1_000_000_000n;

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

/** Node's monotonic clock, in nanoseconds. They are stored as text, since a number would round them. */
function patchHrtime(): void {
  const { bigint } = process.hrtime;
  if (typeof bigint !== 'function') return;
  const nanoseconds = (anchor: Method): bigint | undefined => {
    const text = read('hrtime', anchor, () => String(outside(bigint)));
    return text === undefined ? undefined : BigInt(text);
  };
  patch<Method>(process.hrtime, 'bigint', {
    apply: function apply(target, self, args): unknown {
      return nanoseconds(apply) ?? Reflect.apply(target, self, args);
    },
  });
  patch<Method>(process, 'hrtime', {
    apply: function apply(target, self, args): unknown {
      const [since = [0, 0]] = args;
      const isValid = Array.isArray(since) && since.length === 2 && since.every(Number.isInteger);
      const now = isValid ? nanoseconds(apply) : undefined;
      if (now === undefined) return Reflect.apply(target, self, args);
      const elapsed = now - BigInt(since[0]) * SECOND - BigInt(since[1]);
      const rest = ((elapsed % SECOND) + SECOND) % SECOND;
      return [Number((elapsed - rest) / SECOND), Number(rest)];
    },
  });
}

/** It never changes, so a run that reads it notes it once. */
function patchTimeOrigin(): void {
  const prototype = Object.getPrototypeOf(performance);
  const original = Object.getOwnPropertyDescriptor(prototype, 'timeOrigin')?.get;
  if (!original) return;
  const noted = new WeakSet<object>();
  function get(this: unknown): unknown {
    const origin: number = original?.call(this);
    const scope = activeScope();
    if (!scope || scope.inner || callerOf(get) === undefined) return origin;
    const { run } = scope;
    if (run.world.sealed) return run.world.setup.timeOrigin ?? origin;
    if (!noted.has(run)) run.note({ type: 'setup', values: { timeOrigin: origin } });
    noted.add(run);
    return origin;
  }
  Reflect.defineProperty(prototype, 'timeOrigin', { get });
}

type Zoned = Record<'toPlainDateTime' | 'toPlainDate' | 'toPlainTime', () => unknown>;
type Instant = { epochNanoseconds: bigint; toZonedDateTimeISO(zone: unknown): Zoned };
type TemporalGlobal = {
  Now: { instant(): Instant; timeZoneId(): string };
  Instant: { fromEpochNanoseconds(nanoseconds: bigint): Instant };
};

/** What each function of `Temporal.Now` makes of the present instant. */
const TEMPORAL_READINGS: Record<string, (now: Instant, zone: unknown) => unknown> = {
  instant: (now) => now,
  zonedDateTimeISO: (now, zone) => now.toZonedDateTimeISO(zone),
  plainDateTimeISO: (now, zone) => now.toZonedDateTimeISO(zone).toPlainDateTime(),
  plainDateISO: (now, zone) => now.toZonedDateTimeISO(zone).toPlainDate(),
  plainTimeISO: (now, zone) => now.toZonedDateTimeISO(zone).toPlainTime(),
};

function patchTemporal(): void {
  const temporal: TemporalGlobal | undefined = Reflect.get(globalThis, 'Temporal');
  if (!temporal?.Now) return;
  const { Now, Instant } = temporal;
  const { instant } = Now;
  for (const [key, reading] of Object.entries(TEMPORAL_READINGS)) {
    patch<Method>(Now, key, {
      apply: function apply(target, self, args): unknown {
        const now = read('instant', apply, () => String(outside(instant).epochNanoseconds));
        if (now === undefined) return Reflect.apply(target, self, args);
        return reading(Instant.fromEpochNanoseconds(BigInt(now)), args[0] === undefined ? Now.timeZoneId() : args[0]);
      },
    });
  }
  patch<Method>(Now, 'timeZoneId', {
    apply(target, self, args): unknown {
      const run = activeScope()?.run;
      return (run?.world.sealed && run.header.time_zone) || Reflect.apply(target, self, args);
    },
  });
}

/** The globals that fake timers and spies replace, so they are patched again before each run. */
export function patchClockGlobals(): void {
  patchDate();
  patchSource(performance, 'now', 'performance');
  patchSource(Math, 'random', 'random');
  patchHrtime();
  patchTemporal();
}

export function patchClockModules(): void {
  patchFormatter();
  patchTimeOrigin();
  patchChance();
}
