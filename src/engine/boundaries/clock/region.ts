import { isMainThread } from 'node:worker_threads';
import type { Notice } from '../../../format/trajectory/run.js';
import { type Method, patch } from '../../../platform/patch.js';
import { known, localRegion, type Region } from '../../../platform/region.js';
import { shared } from '../../../platform/shared.js';
import { activeScope } from '../../record/scope.js';

const state = shared('region', () => ({ patched: false, switched: false }));

const LOCAL_METHODS = /^(get|set)(?!UTC|Time$)|^to(Date|Time)?String$/;
const FORMATTERS = ['DateTimeFormat', 'NumberFormat', 'RelativeTimeFormat', 'ListFormat', 'Collator', 'PluralRules'];

/** Makes dates and numbers in this replay come out as where it was recorded. Says so if they cannot. */
export function adoptRegion({ time_zone: zone, locale }: Region): Notice | undefined {
  const local = localRegion();
  if ((zone ?? local.time_zone) === local.time_zone && (locale ?? local.locale) === local.locale) return undefined;
  if (!state.patched) patchRegion();
  if (isMainThread || zone === local.time_zone) return undefined;
  const message = `The run was recorded in ${zone}, and a worker thread cannot change its time zone.`;
  return { kind: 'time_zone', message: `${message} Set TZ=${zone}, or use vitest's default pool, forks.` };
}

/**
 * Node has one time zone for the whole process. So it is switched around each synchronous call that depends on
 * it, which keeps the engine's own rules and leaves all code outside the replay alone.
 */
export function inRegion<T>(work: () => T): T {
  const zone = state.patched && !state.switched ? replayed()?.time_zone : undefined;
  if (zone === undefined || zone === known.region?.time_zone) return work();
  const before = process.env.TZ;
  process.env.TZ = zone;
  state.switched = true;
  try {
    return work();
  } finally {
    state.switched = false;
    if (before === undefined) delete process.env.TZ;
    else process.env.TZ = before;
  }
}

function replayed(): Region | undefined {
  const run = activeScope()?.run;
  return run?.world.sealed ? run.header : undefined;
}

function patchRegion(): void {
  state.patched = true;
  const local = (at: number | undefined): ProxyHandler<Method> => {
    const withLocale = (args: unknown[]): unknown[] => {
      const locale = replayed()?.locale;
      if (at === undefined || locale === undefined || args[at] !== undefined) return args;
      return Object.assign([...args], { [at]: locale });
    };
    return {
      apply: (target, self, args) => inRegion(() => Reflect.apply(target, self, withLocale(args))),
      construct: (target, args, type) => inRegion(() => Reflect.construct(target, withLocale(args), type)),
    };
  };
  for (const key of Object.getOwnPropertyNames(Date.prototype)) {
    if (LOCAL_METHODS.test(key) || key.startsWith('toLocale'))
      patch(Date.prototype, key, local(key.startsWith('toLocale') ? 0 : undefined));
  }
  patch(Date, 'parse', local(undefined));
  for (const key of FORMATTERS) patch(Intl, key, local(0));
  patch(Number.prototype, 'toLocaleString', local(0));
  patch(BigInt.prototype, 'toLocaleString', local(0));
  patch(String.prototype, 'localeCompare', local(1));
}
