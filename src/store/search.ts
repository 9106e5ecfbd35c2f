import type { AgenttelError } from '../platform/errors.js';
import { type Entry, type Filter, matcher, newestFirst } from './entry.js';
import type { Store } from './store.js';
import { lookupStores } from './stores.js';

export type Hit = { entry: Entry; store: Store };

/** `more` says that the limit left some out. */
export type Search = { hits: Hit[]; more: boolean; problems: AgenttelError[] };

/** The newest runs that pass the filter, from `trajectories/`, the spool and the store. */
export async function searchRuns(filter: Filter, limit = Number.POSITIVE_INFINITY): Promise<Search> {
  const result: Search = { hits: [], more: false, problems: [] };
  const stores = lookupStores();
  const sources = stores.map((store) => store.entries(filter, (problem) => result.problems.push(problem), limit + 1));
  const matches = matcher(filter);
  const firstSeenIn = new Map<string, Store>();
  for await (const [index, entry] of merged(sources)) {
    const store = stores[index];
    // A run that is in several places counts once, where it is looked up first.
    if (!store || (firstSeenIn.get(entry.run_id) ?? store) !== store) continue;
    if (index < stores.length - 1) firstSeenIn.set(entry.run_id, store);
    if (!matches(entry)) continue;
    result.more = result.hits.length >= limit;
    if (result.more) break;
    result.hits.push({ entry, store });
  }
  return result;
}

/** Merges lists that are each newest first, and says which one an entry is from. The earlier list wins a tie. */
async function* merged(lists: AsyncIterable<Entry>[]): AsyncGenerator<[number, Entry]> {
  const heads: { index: number; entry: Entry }[] = [];
  const iterators = lists.map((list) => list[Symbol.asyncIterator]());
  const advance = async (index: number): Promise<void> => {
    const next = await iterators[index]?.next();
    if (next && !next.done) heads.push({ index, entry: next.value });
    heads.sort((a, b) => newestFirst(a.entry, b.entry) || a.index - b.index);
  };
  for (const index of lists.keys()) await advance(index);
  for (let head = heads.shift(); head; head = heads.shift()) {
    yield [head.index, head.entry];
    await advance(head.index);
  }
}
