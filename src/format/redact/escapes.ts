const ESCAPE = /\\u[\dA-Fa-f]{4}|\\[nrtbf"\\/]|%[0-7][\dA-Fa-f]|%[C-Fc-f][\dA-Fa-f](?:%[89ABab][\dA-Fa-f]){1,3}/g;
const CONTROLS: Record<string, string> = { n: '\n', r: '\r', t: '\t', b: '\b', f: '\f' };

/** A text with one layer of escapes taken off, and the way back to its offsets in the original. */
type View = { text: string; origin(offset: number): number };

/** The text itself, then with each layer of JSON and URL escapes taken off, as far as JSON inside JSON inside JSON. */
export function viewsOf(text: string): View[] {
  const views: View[] = [{ text, origin: (offset) => offset }];
  for (let view = views[0]; view && views.length <= 3; ) {
    view = unescaped(view);
    if (view) views.push(view);
  }
  return views;
}

/** A text as it is, and as it is in a URL. */
export function spellings(text: string): string[] {
  return [...new Set([text, encodeURIComponent(text.toWellFormed())])];
}

function unescaped(outer: View): View | undefined {
  if (!outer.text.includes('\\') && !outer.text.includes('%')) return undefined;
  const places: number[] = [];
  const shifts: number[] = [];
  let shift = 0;
  const text = outer.text.replace(ESCAPE, (sequence: string, offset: number) => {
    const meaning = meaningOf(sequence);
    places.push(offset - shift);
    shift += sequence.length - meaning.length;
    shifts.push(shift);
    return meaning;
  });
  if (places.length === 0) return undefined;
  return { text, origin: (offset) => outer.origin(offset + (shifts[countBelow(places, offset) - 1] ?? 0)) };
}

function meaningOf(sequence: string): string {
  if (sequence.startsWith('%')) return Buffer.from(sequence.replaceAll('%', ''), 'hex').toString();
  if (sequence.length === 2) return CONTROLS[sequence.charAt(1)] ?? sequence.charAt(1);
  return String.fromCharCode(Number.parseInt(sequence.slice(2), 16));
}

function countBelow(sorted: number[], limit: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((sorted[middle] ?? 0) < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
