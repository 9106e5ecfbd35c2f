import { iso } from '../tool.js';
import { grouped } from './figures.js';
import { runIdsOf } from './runs-to-replay.js';
import type { Call } from './view.js';

export function categoriesOf(calls: Call[]): Record<string, number> {
  const groups = grouped(calls, ({ error }) => error?.category);
  return Object.fromEntries([...groups].map(([category, own]) => [category, own.length]));
}

/** The commonest errors. Messages that differ only in their numbers count as one. */
export function errorsOf(calls: Call[], most: number): object[] {
  const groups = grouped(
    calls,
    ({ error }) => error && JSON.stringify([error.category, error.exception, error.message.replace(/\d+/g, '0')]),
  );
  return [...groups.values()]
    .sort((a, b) => b.length - a.length)
    .slice(0, most)
    .map((own) => {
      const { end = 0, error } = own.at(-1) ?? {};
      return {
        category: error?.category,
        cause: error?.cause,
        count: own.length,
        last_seen: iso(end),
        run_ids: runIdsOf(own).slice(0, 3),
        untrusted: { exception: error?.exception, message: error?.message, hint: error?.hint },
      };
    });
}
