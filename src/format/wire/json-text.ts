import { endOfString, isObject, type Json, type JsonObject, own } from '../../platform/json.js';
import { sharedEnds } from '../trajectory/delta.js';

const SPELLING = /\\u[\dA-Fa-f]{4}|\\.|./gs;

/**
 * A JSON text that held `before`, changed to hold `after`. All else keeps its bytes, which `JSON.stringify` would not
 * do for a 64-bit integer, a `1.0`, spacing or an escape.
 */
export function withValues(text: string, before: Json, after: Json): string {
  return new Splice(text).all(before, after);
}

class Splice {
  private at = 0;
  private copied = 0;
  private result = '';

  constructor(private readonly text: string) {}

  all(before: Json, after: Json): string {
    this.value(before, after);
    return this.result + this.text.slice(this.copied);
  }

  private value(before: Json | undefined, after: Json | undefined): void {
    const first = this.next();
    if (before === after) this.skip();
    else if (first === '{' && isObject(before) && isObject(after)) this.fields(before, after);
    else if (first === '[' && Array.isArray(before) && Array.isArray(after) && before.length === after.length)
      this.members((index) => this.value(before[index], after[index]));
    else this.replace((token) => respelled(token, after ?? null));
  }

  private fields(before: JsonObject, after: JsonObject): void {
    const gone = Object.keys(before).filter((key) => !Object.hasOwn(after, key));
    const added = Object.keys(after).filter((key) => !Object.hasOwn(before, key));
    this.members(() => {
      const key: string = JSON.parse(this.text.slice(this.at, endOfString(this.text, this.at) + 1));
      const renamed = gone.includes(key) ? (added[gone.indexOf(key)] ?? added.at(-1) ?? '') : key;
      this.value(key, renamed);
      this.next();
      this.at++;
      this.value(own(before, key), own(after, renamed));
    });
  }

  /** Goes through a list or an object, from its opening bracket to after its closing one. */
  private members(read: (index: number) => void): void {
    this.at++;
    for (let index = 0; !']}'.includes(this.next()); index++) {
      read(index);
      if (this.next() === ',') this.at++;
    }
    this.at++;
  }

  private replace(change: (token: string) => string): void {
    const start = this.at;
    this.skip();
    this.result += this.text.slice(this.copied, start) + change(this.text.slice(start, this.at));
    this.copied = this.at;
  }

  /** Moves past one value. */
  private skip(): void {
    const { text } = this;
    let depth = 0;
    do {
      const sign = text.charAt(this.at);
      if (sign === '"') this.at = endOfString(text, this.at);
      else if ('[{'.includes(sign)) depth++;
      else if (']}'.includes(sign)) depth--;
      else while (/[\w.+-]/.test(sign) && /[\w.+-]/.test(text.charAt(this.at + 1))) this.at++;
      this.at++;
    } while (depth > 0 && this.at < text.length);
  }

  /** The next character that is no space. */
  private next(): string {
    while (/\s/.test(this.text.charAt(this.at))) this.at++;
    return this.text.charAt(this.at);
  }
}

/** The value in place of a token. In a string, each character that stays is spelled as it was. */
function respelled(token: string, value: Json): string {
  if (typeof value !== 'string' || !token.startsWith('"')) return JSON.stringify(value);
  const old: string = JSON.parse(token);
  const spelled = token.slice(1, -1).match(SPELLING) ?? [];
  const [head, tail] = sharedEnds(old, value);
  const spellings = new Map<string, string[]>();
  for (let at = old.length - tail - 1; at >= head; at--) {
    const known = spellings.get(old.charAt(at)) ?? [];
    known.push(spelled[at] ?? '');
    spellings.set(old.charAt(at), known);
  }
  const middle = value
    .slice(head, value.length - tail)
    .replace(/./gs, (unit) => spellings.get(unit)?.pop() ?? JSON.stringify(unit).slice(1, -1));
  return `"${spelled.slice(0, head).join('')}${middle}${spelled.slice(old.length - tail).join('')}"`;
}
