import { identical, isObject, type Json, mapChildren, own } from '../trajectory/json.js';

const REMEMBERED = 4;

/**
 * An agent sends its whole history with every call. Swapping the repeated parts for the objects of an earlier
 * request lets redaction and hashing recognise them by identity, and keeps memory linear.
 */
export class SharedContent {
  private readonly recent = new Map<string, Json[]>();

  share(name: string, value: Json): Json {
    const recent = this.recent.get(name) ?? [];
    let result = value;
    for (const earlier of recent) {
      const tally = { reused: 0, fresh: 0 };
      result = reuse(value, earlier, tally);
      if (tally.reused >= tally.fresh) break;
    }
    this.recent.set(name, [result, ...recent].slice(0, REMEMBERED));
    return result;
  }
}

function reuse(value: Json, earlier: Json | undefined, tally: { reused: number; fresh: number }): Json {
  if (identical(value, earlier)) {
    tally.reused++;
    return earlier ?? value;
  }
  if (Array.isArray(value) && Array.isArray(earlier)) {
    return value.map((item, index) => (index < earlier.length ? reuse(item, earlier[index], tally) : item));
  }
  if (isObject(value) && isObject(earlier)) {
    return mapChildren(value, (child, key) => reuse(child, own(earlier, String(key)), tally));
  }
  tally.fresh++;
  return value;
}
