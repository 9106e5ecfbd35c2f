import Assembler from 'stream-json/Assembler.js';
import Parser from 'stream-json/Parser.js';
import { messageOf } from '../errors.js';
import { isObject, type Json, parseJson, put } from '../trajectory/json.js';
import { type Damage, peek, splitLines, textOf } from './text-stream.js';

/** One JSON value of a file, or what is wrong in its place. `size` is about that of its text. */
export type Entry = { place: string; size: number } & ({ value: Json } | { problem: string });

const SAMPLE = 1024 * 1024;
/** Nanosecond times and 64-bit attributes are beyond a double, so they are read as text. */
const EXACT_KEY = /^(\w*(Nano|_nano)|intValue)$/;
const EXACT_FIELD = /("(?:\w*(?:Nano|_nano)|intValue)"\s*:\s*)(-?\d{16,})(?=\s*[,}])/g;
/** An export from CloudWatch Logs to S3 puts a time before each record. */
const TIME_PREFIX = /^\d{4}-\d\d-\d\dT[\d:.]+Z\s+(?=\{)/;

/** The lines of a JSON Lines file, the items of a list, or documents one after another, read as they are needed. */
export async function* entriesOf(path: string): AsyncGenerator<Entry> {
  const damage: Damage = {};
  const [head, chunks] = await peek(textOf(path, damage), (start) => start.join('').length >= SAMPLE);
  for await (const entry of isLineByLine(head.join('')) ? linesOf(chunks) : valuesOf(chunks)) {
    const garbled = damage.encoding && 'value' in entry && JSON.stringify(entry.value).includes('\ufffd');
    yield garbled ? { place: entry.place, size: 0, problem: 'its text is not UTF-8. Save the file as UTF-8' } : entry;
  }
  if (damage.archive) yield { place: '', size: 0, problem: 'the gzip archive is damaged or cut off' };
}

export function parseExact(text: string): Json | undefined {
  return parseJson(text.replace(EXACT_FIELD, '$1"$2"'));
}

/** Only a list on one line, or a value laid out over several, needs the slower parser. */
function isLineByLine(sample: string): boolean {
  const [first = '', second] = sample.trim().split(/\s*[\r\n]\s*/, 2);
  if (first.startsWith('[')) return second !== undefined && Array.isArray(parseJson(first));
  if (!first.startsWith('{') || second === undefined || parseJson(first) !== undefined) return true;
  return !/[{[,:]$/.test(first) && isObject(parseJson(second));
}

async function* linesOf(chunks: AsyncIterable<string>): AsyncGenerator<Entry> {
  let number = 0;
  for await (const line of splitLines(chunks)) yield* entriesOfLine(line, ++number);
}

async function* entriesOfLine(line: string, number: number): AsyncGenerator<Entry> {
  const text = line.trim().replace(TIME_PREFIX, '');
  if (text === '') return;
  const place = `line ${number}`;
  const value = parseExact(text);
  if (value !== undefined) yield { place, size: text.length, value };
  // Firehose writes documents with nothing between them.
  else if (/\}\s*\{/.test(text)) for await (const entry of valuesOf([text])) yield { ...entry, place };
  else yield { place, size: 0, problem: 'it is not valid JSON' };
}

async function* valuesOf(chunks: AsyncIterable<string> | string[]): AsyncGenerator<Entry> {
  const parser = new ValueParser();
  const failed = new Promise<Error>((resolve) => parser.on('error', resolve));
  let [number, size] = [0, 0];
  function* ready(): Generator<Entry> {
    for (const value of parser.values.splice(0)) {
      yield { place: `record ${++number}`, size, value };
      size = 0;
    }
  }
  let error: unknown;
  for await (const chunk of chunks) {
    size += chunk.length;
    error = await new Promise((resolve) => parser.write(chunk, resolve));
    yield* ready();
    if (error) break;
  }
  error ??= await Promise.race([failed, new Promise((resolve) => parser.end(resolve))]);
  yield* ready();
  if (!error) return;
  const cause = messageOf(error).replace(/^Parser (cannot parse input: |has )?/, '');
  yield {
    place: `record ${number + 1}`,
    size: 0,
    problem: `it is not valid JSON (${cause}), so the rest was not read`,
  };
}

/** Takes each token as it is made. A stream that fails would drop those in its buffer, and good records with them. */
class ValueParser extends Parser {
  readonly values: Json[] = [];
  private readonly assembler = new Assembler();
  private inList = false;

  constructor() {
    super({ jsonStreaming: true, streamValues: false });
  }

  override push(token: { name: string; value?: string } | null): boolean {
    const { assembler } = this;
    // The items of an outermost list are the records.
    if (!token || (assembler.done && /^(start|end)Array$/.test(token.name) && this.isOutermost(token.name)))
      return true;
    const exact =
      token.name === 'numberValue' && EXACT_KEY.test(assembler.key ?? '') && /^-?\d{16,}$/.test(`${token.value}`);
    if (token.name === 'keyValue' && token.value === '__proto__') put(assembler.current, '__proto__', null);
    assembler.consume(exact ? { ...token, name: 'stringValue' } : token);
    if (assembler.done) this.values.push(assembler.current);
    return true;
  }

  private isOutermost(name: string): boolean {
    const outermost = name === 'endArray' || !this.inList;
    if (outermost) this.inList = name === 'startArray';
    return outermost;
  }
}
