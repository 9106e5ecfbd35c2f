import { isInsideBase64 } from './base64.js';
import type { Hit, Kind } from './hits.js';

const WINDOW = 3;
const WORD = /[\p{L}\d_]/u;

/** Values known to be secret, found wherever they turn up, in one pass however many there are. */
export class Literals {
  private readonly kinds = new Map<string, Kind>();
  /** The lengths of the values, longest first, by the first characters. */
  private readonly lengths = new Map<number, number[]>();

  get size(): number {
    return this.kinds.size;
  }

  get values(): Iterable<string> {
    return this.kinds.keys();
  }

  has(value: string): boolean {
    return this.kinds.has(value);
  }

  kindOf(value: string): Kind | undefined {
    return this.kinds.get(value);
  }

  add(value: string, kind: Kind): void {
    if (value.length < WINDOW || this.kinds.has(value)) return;
    this.kinds.set(value, kind);
    const start = windowAt(value, 0);
    this.lengths.set(
      start,
      [...new Set([...(this.lengths.get(start) ?? []), value.length])].sort((a, b) => b - a),
    );
  }

  find(text: string): Hit[] {
    if (this.size <= 16 && !this.anyIn(text)) return [];
    const hits: Hit[] = [];
    for (let start = 0; start + WINDOW <= text.length; start++) {
      for (const length of this.lengths.get(windowAt(text, start)) ?? []) {
        const value = text.slice(start, start + length);
        const kind = this.kinds.get(value);
        if (!kind || value.length < length || isInsideWord(text, start, value)) continue;
        hits.push({ kind, start, end: start + length, value });
        start += length - 1;
        break;
      }
    }
    return hits;
  }

  private anyIn(text: string): boolean {
    for (const value of this.kinds.keys()) if (text.includes(value)) return true;
    return false;
  }
}

function windowAt(text: string, at: number): number {
  return (text.charCodeAt(at) << 16) ^ (text.charCodeAt(at + 1) << 8) ^ text.charCodeAt(at + 2);
}

/** A short value such as `Ann`, `postgres` or `20260101` is also part of innocent words, numbers and base64. */
function isInsideWord(text: string, start: number, value: string): boolean {
  if (value.length >= 12 || (value.length >= 8 && !/^(\p{L}+|\d+)$/u.test(value))) return false;
  const end = start + value.length;
  return WORD.test(text.charAt(start - 1)) || WORD.test(text.charAt(end)) || isInsideBase64(text, start, end);
}
