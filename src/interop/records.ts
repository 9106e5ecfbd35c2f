import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import Assembler from 'stream-json/Assembler.js';
import Parser from 'stream-json/Parser.js';
import { messageOf } from '../errors.js';
import { isObject, type Json, parseJson, put } from '../trajectory/json.js';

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
  const [head, chunks] = await peek(textOf(path), (start) => start.reduce((n, { length }) => n + length, 0) >= SAMPLE);
  yield* isLineByLine(head.join('')) ? linesOf(chunks) : valuesOf(chunks);
}

export function parseExact(text: string): Json | undefined {
  return parseJson(text.replace(EXACT_FIELD, '$1"$2"'));
}

async function peek<T>(source: AsyncIterable<T>, enough: (head: T[]) => boolean): Promise<[T[], AsyncIterable<T>]> {
  const iterator = source[Symbol.asyncIterator]();
  const head: T[] = [];
  while (!enough(head)) {
    const next = await iterator.next();
    if (next.done) break;
    head.push(next.value);
  }
  async function* whole(): AsyncGenerator<T> {
    yield* head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, whole()];
}

async function* textOf(path: string): AsyncGenerator<string> {
  const start = (source: AsyncIterable<Buffer>) => peek(source, (head) => Buffer.concat(head).length >= 2);
  let [head, bytes] = await start(createReadStream(path));
  let cutOff = false;
  if (Buffer.concat(head).subarray(0, 2).toString('hex') === '1f8b') {
    const gunzip = createGunzip({ flush: constants.Z_SYNC_FLUSH });
    [head, bytes] = await start(
      upToDamage(
        pipeline(Readable.from(bytes), gunzip, () => {}),
        () => (cutOff = true),
      ),
    );
  }
  const [first, second] = Buffer.concat(head);
  const little = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const big = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  const decoder = new TextDecoder(little ? 'utf-16le' : big ? 'utf-16be' : 'utf-8');
  for await (const chunk of bytes) yield decoder.decode(chunk, { stream: true });
  yield decoder.decode();
  if (cutOff) yield '\n\0';
}

async function* upToDamage(source: AsyncIterable<Buffer>, onDamage: () => void): AsyncGenerator<Buffer> {
  try {
    yield* source;
  } catch {
    onDamage();
  }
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
  let rest = '';
  for await (const chunk of chunks) {
    const [end = '', ...lines] = chunk.split('\n');
    rest += end;
    for (const line of lines) {
      yield* entriesOfLine(rest, ++number);
      rest = line;
    }
  }
  yield* entriesOfLine(rest, ++number);
}

async function* entriesOfLine(line: string, number: number): AsyncGenerator<Entry> {
  const text = line.trim().replace(TIME_PREFIX, '');
  if (text === '') return;
  const place = `line ${number}`;
  const value = parseExact(text);
  if (value !== undefined) yield { place, size: text.length, value };
  else if (text === '\0') yield { place, size: 0, problem: 'the gzip archive is damaged or cut off here' };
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

  private inList = false;

  private isOutermost(name: string): boolean {
    const outermost = name === 'endArray' || !this.inList;
    if (outermost) this.inList = name === 'startArray';
    return outermost;
  }
}
