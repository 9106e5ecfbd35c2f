import { viewsOf } from './escapes.js';

export type Kind = 'key' | 'jwt' | 'private_key' | 'email' | 'card' | 'phone' | 'ssn' | 'secret' | 'field' | 'pattern';

/** Where a pattern has matched: the secret is from `start` to `end`, in a match that begins at `match`. */
export type Found = {
  text: string;
  match: number;
  start: number;
  end: number;
  groups: Record<string, string | undefined>;
};

/** The secret is the whole match, or its group named `secret`. */
export type Detector = {
  kind: Kind;
  pattern: RegExp;
  /** A text without this is not searched. */
  hint?: string;
  accept?(value: string, found: Found): boolean;
  /** What it finds may be data as well. */
  isDoubtful?: true;
  /** It sees the text while that still has escapes. The others see it only once it has none. */
  readsEscapes?: true;
};

export type Hit = { kind: Kind; start: number; end: number; value: string; isDoubtful?: true };

/** What `find` finds in a text, as it is and with each layer of escapes taken off, by its place in the text. */
export function hitsIn(text: string, find: (view: string, isDecoded: boolean) => Hit[]): Hit[] {
  const views = viewsOf(text).reverse();
  if (views.length === 1) return withoutOverlaps(find(text, true));
  const hits = views.flatMap((view, depth) =>
    find(view.text, depth === 0).map((hit) => ({ ...hit, start: view.origin(hit.start), end: view.origin(hit.end) })),
  );
  return withoutOverlaps(hits);
}

/** The earliest and longest hit wins, and grows to cover any that it overlaps. */
function withoutOverlaps(hits: Hit[]): Hit[] {
  const kept: Hit[] = [];
  for (const hit of hits.sort((a, b) => a.start - b.start || b.end - a.end)) {
    const last = kept.at(-1);
    if (!last || hit.start >= last.end) kept.push(hit);
    else if (hit.kind !== 'email' || last.kind !== 'secret') last.end = Math.max(last.end, hit.end);
  }
  return kept;
}

/** Most patterns see only the fully decoded text, where the `n` of `\n` cannot pass for the start of an address. */
export function matchesOf(detectors: Detector[], text: string, isDecoded = true): Hit[] {
  const hits: Hit[] = [];
  for (const { kind, pattern, hint, accept, isDoubtful, readsEscapes = false } of detectors) {
    if (readsEscapes === isDecoded || (hint && !text.includes(hint))) continue;
    pattern.lastIndex = 0;
    for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
      const [start, end] = match.indices?.groups?.secret ?? [match.index, match.index + match[0].length];
      const value = text.slice(start, end);
      if (match[0] === '') pattern.lastIndex++;
      const found = { text, match: match.index, start, end, groups: match.groups ?? {} };
      if (value && (accept?.(value, found) ?? true)) hits.push({ kind, start, end, value, isDoubtful });
    }
  }
  return hits;
}
