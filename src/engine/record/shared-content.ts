import { isOrdinary, parseExactly } from '../../format/wire/body.js';
import { type Bookmark, type Grown, parseFrom, startOfHistory } from '../../format/wire/growing-json.js';
import { identical, isObject, type Json, mapChildren, own, sharedStart } from '../../platform/json.js';

const REMEMBERED = 4;

type Earlier = { value: Json; bookmark?: Bookmark };

/**
 * An agent sends its whole history with every call. Swapping the repeated parts for the objects of an earlier
 * request lets redaction and hashing recognise them by identity, and keeps memory linear.
 */
export class SharedContent {
  private readonly recent = new Map<string, Earlier[]>();

  /** `recorded` gives a recording's copy of a request body, which is then used in its place. */
  constructor(private readonly recorded?: (body: Json) => Json | undefined) {}

  share(name: string, value: Json): Json {
    return this.remember(name, { value: this.reusing(name, value) });
  }

  /** As `parseExactly`, but of a request that continues an earlier one, only what it adds is parsed. */
  parse(name: string, text: string): Json | undefined {
    const grown = this.continued(name, text) ?? parseWhole(text);
    const { json, bookmark } = grown && isOrdinary(grown.fresh) ? grown : { json: parseExactly(text) };
    if (json === undefined) return undefined;
    return this.remember(name, { value: this.recorded?.(json) ?? this.reusing(name, json), bookmark });
  }

  private reusing(name: string, value: Json): Json {
    let result = value;
    for (const earlier of this.recent.get(name) ?? []) {
      const tally = { reused: 0, fresh: 0 };
      result = reuse(value, earlier.value, tally);
      if (tally.reused >= tally.fresh) break;
    }
    return result;
  }

  private remember(name: string, latest: Earlier): Json {
    this.recent.set(name, [latest, ...(this.recent.get(name) ?? [])].slice(0, REMEMBERED));
    return latest.value;
  }

  private continued(name: string, text: string): Grown | undefined {
    for (const earlier of this.recent.get(name) ?? []) {
      const { value, bookmark } = earlier;
      const items = bookmark && isObject(value) && value[bookmark.key];
      const grown = bookmark && Array.isArray(items) ? parseFrom(text, bookmark, items) : undefined;
      if (!grown) continue;
      // It holds a whole request's text, which is cheapest to collect while it is young.
      earlier.bookmark = undefined;
      return grown;
    }
    return undefined;
  }
}

function parseWhole(text: string): Grown | undefined {
  const start = startOfHistory(text);
  return start && parseFrom(text, start, []);
}

function reuse(value: Json, earlier: Json | undefined, tally: { reused: number; fresh: number }): Json {
  if (identical(value, earlier)) {
    tally.reused++;
    return earlier ?? value;
  }
  if (Array.isArray(value) && Array.isArray(earlier)) {
    const items = value.slice();
    const same = sharedStart(value, earlier);
    tally.reused += same;
    for (let index = same; index < value.length && index < earlier.length; index++)
      items[index] = reuse(value[index] ?? null, earlier[index], tally);
    return items;
  }
  if (isObject(value) && isObject(earlier)) {
    return mapChildren(value, (child, key) => reuse(child, own(earlier, String(key)), tally));
  }
  tally.fresh++;
  return value;
}
