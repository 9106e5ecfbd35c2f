// biome-ignore lint/suspicious/noControlCharactersInRegex: finding them is the point
const UNSAFE = /[\u0000-\u001f\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g;
const NAMED: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const CODES = { bold: [1, 22], dim: [2, 22], red: [31, 39], green: [32, 39], yellow: [33, 39], cyan: [36, 39] };

export type Paint = (style: keyof typeof CODES, text: string) => string;

export const plain: Paint = (_, text) => text;

export function paintFor(stream: { isTTY?: boolean }): Paint {
  const { NO_COLOR, FORCE_COLOR = '0', TERM } = process.env;
  if (NO_COLOR || !(FORCE_COLOR !== '0' || (stream.isTTY && TERM !== 'dumb'))) return plain;
  return (style, text) => `\u001b[${CODES[style][0]}m${text}\u001b[${CODES[style][1]}m`;
}

/** Recorded text as one line, with nothing in it that a terminal would act on. */
export function inert(text: string): string {
  return text.replace(
    UNSAFE,
    (character) => NAMED[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function clip(text: string, width: number): string {
  // A copy, since a slice would keep the whole text in memory. Half a surrogate pair becomes U+FFFD.
  return text.length > width ? `${Buffer.from(text.slice(0, width - 1))}…` : text;
}

/** JSON that is as safe on a terminal as in a pipe. */
export function inertJson(value: unknown): string {
  return JSON.stringify(value, null, 2).replace(/[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g, inert);
}

export function count(number: number, noun: string): string {
  return `${number.toLocaleString('en-US')} ${noun}${number === 1 ? '' : 's'}`;
}

export function duration(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`;
}

export function dollars(amount: number | null): string {
  return amount === null ? 'unknown' : `$${amount.toFixed(amount > 0 && amount < 0.01 ? 6 : 4)}`;
}
