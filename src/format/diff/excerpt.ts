import { sharedEnds } from '../trajectory/delta.js';
import { stretches } from './sequence.js';

const WORD = /[\p{L}\p{N}_]+|\s+|./gsu;
const CONTEXT = 40;
const MAX_HUNK = 160;
const MAX_HUNKS = 4;
const MAX_EDITS = 400;

type Part = { kept: string } | { removed: string; added: string };

type TextEdit = {
  /** Each replaced stretch as one text. The same edit has the same hunks wherever it is made. */
  hunks: string[];
  excerpt: string;
  before: string;
  after: string;
};

/** The words in which two texts differ, with a few around them. */
export function textEdit(before: string, after: string): TextEdit {
  const parts = partsOf(before, after);
  const hunks = parts.flatMap((part) => ('kept' in part ? [] : [`${part.removed.trim()}\0${part.added.trim()}`]));
  const shown = parts.slice(0, 2 * MAX_HUNKS + 1);
  const render = (change: (removed: string, added: string) => string): string =>
    shown
      .map((part, index) =>
        'kept' in part
          ? context(part.kept, index === 0, index === shown.length - 1)
          : change(clip(part.removed), clip(part.added)),
      )
      .join('') + (shown.length < parts.length ? ` (and ${hunks.length - MAX_HUNKS} more edits)` : '');
  return {
    hunks,
    excerpt: render((removed, added) => (removed && `[-${removed}-]`) + (added && `{+${added}+}`)),
    before: render((removed) => removed),
    after: render((_, added) => added),
  };
}

/** Kept and changed stretches in turn, starting and ending with a kept one. */
function partsOf(before: string, after: string): Part[] {
  let [head, tail] = sharedEnds(before, after);
  const inWord = (text: string, at: number): boolean => /[\p{L}\p{N}_]/u.test(text.charAt(at));
  for (let step = 0; step < CONTEXT && head > 0 && inWord(before, head - 1); step++) head--;
  for (let step = 0; step < CONTEXT && tail > 0 && inWord(before, before.length - tail); step++) tail--;
  const [olds = [], news = []] = [before, after].map((text) => text.slice(head, text.length - tail).match(WORD) ?? []);
  const finest = stretches<string>(olds, news, MAX_EDITS);
  // Two texts that share only a few spaces and marks are easier to read as one in place of the other.
  const shared = finest.flatMap(({ added, removed, value }) => (added || removed ? [] : value)).join('');
  const changes = /[\p{L}\p{N}]{3}/u.test(shared) ? finest : stretches<string>(olds, news, 0);

  const parts: Part[] = [];
  let kept = before.slice(0, head);
  for (const { value, added, removed } of changes) {
    const text = value.join('');
    if (!added && !removed) {
      kept += text;
      continue;
    }
    // Changed words with only a space between them read as one edit.
    const last = parts.at(-1);
    const joined = last && 'added' in last && /^ ?$/.test(kept) ? last : undefined;
    const hunk = joined ?? { removed: '', added: '' };
    if (!joined) parts.push({ kept }, hunk);
    hunk.removed += (joined ? kept : '') + (removed ? text : '');
    hunk.added += (joined ? kept : '') + (added ? text : '');
    kept = '';
  }
  return [...parts, { kept: kept + before.slice(before.length - tail) }];
}

function context(text: string, first: boolean, last: boolean): string {
  if (text.length <= (first || last ? 1 : 2) * CONTEXT + 8) return text;
  const start = text.slice(0, CONTEXT).replace(/\s+\S*$/, '');
  const end = text.slice(-CONTEXT).replace(/^\S*\s+/, '');
  return `${first ? '' : start}…${last ? '' : end}`;
}

function clip(text: string): string {
  return text.length > MAX_HUNK ? `${text.slice(0, MAX_HUNK / 2)}…${text.slice(-MAX_HUNK / 4)}` : text;
}
