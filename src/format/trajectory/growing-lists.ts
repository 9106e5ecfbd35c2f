import { sharedStart } from '../../platform/json.js';

/** Below this many items, a list is quicker to go through again. */
export const LONG_LIST = 32;

/** What was worked out for the last long list that started with each object. The next one is likely to continue it. */
export class GrowingLists<State> {
  private readonly last = new WeakMap<object, { items: readonly unknown[]; state: State }>();

  /** The state after the first `length` items, if a list of just those came before. */
  startOf(items: readonly unknown[]): { length: number; state: State } | undefined {
    const key = keyOf(items);
    const last = key && this.last.get(key);
    if (!last || sharedStart(items, last.items) < last.items.length) return undefined;
    return { length: last.items.length, state: last.state };
  }

  remember(items: readonly unknown[], state: State): void {
    const key = keyOf(items);
    if (key) this.last.set(key, { items, state });
  }
}

function keyOf(items: readonly unknown[]): object | undefined {
  const [first] = items;
  return items.length >= LONG_LIST && typeof first === 'object' && first !== null ? first : undefined;
}
