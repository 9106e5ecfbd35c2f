import type { Rewriter } from '../../format/redact/rewrite.js';
import { escapeRegExp } from '../../platform/patterns.js';

/** A rewriter that puts the second text of each pair in place of the first. */
export function replacing(pairs: string[][]): Rewriter | undefined {
  if (pairs.length === 0) return undefined;
  const replacements = new Map(pairs.map(([from = '', to = '']) => [from, to]));
  const pattern = new RegExp(
    [...replacements.keys()]
      .sort((a, b) => b.length - a.length)
      .map(escapeRegExp)
      .join('|'),
    'g',
  );
  const edits: Rewriter['edits'] = (text) =>
    [...text.matchAll(pattern)].map(({ 0: from, index }) => {
      const to = replacements.get(from) ?? from;
      // In JSON that is held as text, such as a model's tool arguments, a quote or line break must be escaped.
      const isInJson = /^\s*(\{\s*"|\[\s*["{[])/.test(text);
      return { start: index, end: index + from.length, text: isInJson ? JSON.stringify(to).slice(1, -1) : to };
    });
  return {
    done: new WeakMap(),
    edits,
    knownEdits: (text) => edits(text, []),
    knowsAny: true,
    number: (value) => Number(replacements.get(String(value)) ?? value),
  };
}
