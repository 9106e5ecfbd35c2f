import type { HeaderList } from '../wire/headers.js';
import { applyEdits, type Edit, type Rewriter } from './rewrite.js';

/** `covered` has the text that stands for a query value, where that is secret only as part of the whole address. */
export type RewrittenUrl = { origin: string; path: string; covered: (string | undefined)[] };

/**
 * Scans an address whole, since it may take the host to tell that the path is secret. It stays an address: of a secret
 * that runs from the origin into the path or the query, the origin is kept.
 */
export function rewriteUrl({ origin, pathname }: URL, query: HeaderList, rewriter: Rewriter): RewrittenUrl {
  const parameters = query.map((pair, index) => `${index ? '&' : '?'}${pair.map(escaped).join('=')}`);
  const edits = rewriter.edits(origin + pathname + parameters.join(''), []);
  const pathEnd = origin.length + pathname.length;
  const inOrigin = edits.filter(({ end }) => end <= origin.length + 1).map((edit) => ofHost(edit, origin));
  let start = pathEnd;
  const covered = parameters.map((parameter) => {
    const valueStart = start + parameter.indexOf('=') + 1;
    start += parameter.length;
    return edits.find((edit) => edit.start < valueStart && edit.end > valueStart)?.text;
  });
  const path = `/${applyEdits(pathname.slice(1), within(edits, origin.length + 1, pathEnd))}`;
  return { origin: applyEdits(origin, inOrigin), path: pathname ? path : '', covered };
}

function escaped(text: string): string {
  return encodeURIComponent(text.toWellFormed());
}

/** The scheme stays. */
function ofHost(edit: Edit, origin: string): Edit {
  return { ...edit, start: Math.max(edit.start, origin.indexOf('//') + 2), end: Math.min(edit.end, origin.length) };
}

/** The edits that reach into a stretch of the text, cut to it and counted from its start. */
function within(edits: Edit[], from: number, to: number): Edit[] {
  return edits
    .filter(({ start, end }) => start < to && end > from && from < to)
    .map(({ start, end, text }) => ({ start: Math.max(start, from) - from, end: Math.min(end, to) - from, text }));
}
