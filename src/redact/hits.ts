import type { Detector, Kind } from './detectors.js';
import { viewsOf } from './escapes.js';

export type Hit = { kind: Kind; start: number; end: number; value: string };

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

export function matchesOf(detectors: Detector[], text: string): Hit[] {
  const hits: Hit[] = [];
  for (const { kind, pattern, hint, accept } of detectors) {
    if (hint && !text.includes(hint)) continue;
    pattern.lastIndex = 0;
    for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
      const [start, end] = match.indices?.groups?.secret ?? [match.index, match.index + match[0].length];
      const value = text.slice(start, end);
      if (match[0] === '') pattern.lastIndex++;
      if (value && (accept?.(value) ?? true)) hits.push({ kind, start, end, value });
    }
  }
  return hits;
}
