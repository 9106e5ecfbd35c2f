const ALPHABET = /^[A-Za-z\d+/]+=*$/;
const REACH = 80;
/** Base64 in e-mail and in PEM files is cut into lines of these lengths. */
const FULL_LINES = /^(?:[A-Za-z\d+/]{64}|[A-Za-z\d+/]{76})$/;

/** A megabyte of base64 holds any short prefix by chance. Whether this part of the text is such a chance. */
export function isInsideBase64(text: string, start: number, end: number): boolean {
  const value = text.slice(start, end);
  if (!ALPHABET.test(value)) return false;
  const [before, after] = [text.slice(Math.max(start - 2 * REACH, 0), start), text.slice(end, end + REACH)];
  const left = before.slice(before.search(/(?<![A-Za-z\d+/])[A-Za-z\d+/]*$/));
  const right = /^[A-Za-z\d+/]*/.exec(after)?.[0] ?? '';
  if (isNoise(left + right)) return true;
  const lineAbove = before.split(/\r?\n/).at(-2) ?? '';
  return /(^|\n)$/.test(before.slice(0, before.length - left.length)) && FULL_LINES.test(lineAbove);
}

/** The path of a URL has the same alphabet, but is shorter, or has more slashes and fewer capitals. */
function isNoise(text: string): boolean {
  const share = (pattern: RegExp): number => (text.match(pattern)?.length ?? 0) / text.length;
  return text.length >= 48 && share(/[A-Z]/g) > 0.2 && (share(/\//g) < 0.1 || text.length >= REACH);
}
