import Assembler from 'stream-json/Assembler.js';
import Parser from 'stream-json/Parser.js';
import { messageOf } from '../../platform/errors.js';
import { isObject, type Json, parseJson, put } from '../../platform/json.js';
import { checkDepth, OverLimit, weighJson } from '../../platform/limits.js';
import { checkRecord, type Load, loadOf, NO_LOAD, sumOf } from './load.js';
import { type Damage, peek, splitLines, textOf } from './text-stream.js';

/** One JSON value of a file, or what is wrong in its place. */
type Entry = { place: string } & ({ value: Json; load: Load } | { problem: string });

const REST = '. The rest of the file was not read';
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
    yield garbled ? { place: entry.place, problem: 'its text is not UTF-8. Save the file as UTF-8' } : entry;
  }
  if (damage.archive) yield { place: '', problem: 'the gzip archive is damaged or cut off' };
}

export function parseExact(text: string): Json | undefined {
  return parseJson(text.replace(EXACT_FIELD, '$1"$2"'));
}

/** Only a list on one line, or a value laid out over several, needs the slower parser. */
function isLineByLine(sample: string): boolean {
  const [first = '', second] = sample
    .trim()
    .split(/[\r\n]\s*/, 2)
    .map((line) => line.trimEnd());
  if (first.startsWith('[')) return second !== undefined && Array.isArray(parseJson(first));
  if (!first.startsWith('{') || second === undefined || parseJson(first) !== undefined) return true;
  return !/[{[,:]$/.test(first) && isObject(parseJson(second));
}

async function* linesOf(chunks: AsyncIterable<string>): AsyncGenerator<Entry> {
  const position = { line: 1 };
  try {
    for await (const line of splitLines(chunks, position)) yield* entriesOfLine(line, `line ${position.line}`);
  } catch (error) {
    yield overLimit(`line ${position.line}`, error, REST);
  }
}

function overLimit(place: string, error: unknown, outcome = ''): Entry {
  if (!(error instanceof OverLimit)) throw error;
  return { place, problem: error.message + outcome };
}

async function* entriesOfLine(line: string, place: string): AsyncGenerator<Entry> {
  const text = line.trim().replace(TIME_PREFIX, '');
  const load = loadOf(text);
  try {
    weighJson(text);
    checkRecord(load);
  } catch (error) {
    return yield overLimit(place, error);
  }
  const value = parseExact(text);
  if (value !== undefined) yield { place, load, value };
  // Firehose writes documents with nothing between them.
  else if (/\}\s*\{/.test(text)) for await (const entry of valuesOf([text])) yield { ...entry, place };
  else yield { place, problem: 'it is not valid JSON' };
}

async function* valuesOf(chunks: AsyncIterable<string> | string[]): AsyncGenerator<Entry> {
  const parser = new ValueParser();
  const failed = new Promise<Error>((resolve) => parser.on('error', resolve));
  let [number, load] = [0, NO_LOAD];
  function* ready(): Generator<Entry> {
    for (const value of parser.values.splice(0)) {
      yield { place: `record ${++number}`, load, value };
      load = NO_LOAD;
    }
  }
  let error: unknown;
  try {
    for await (const chunk of chunks) {
      load = sumOf(load, loadOf(chunk));
      checkRecord(load);
      error = await new Promise((resolve) => parser.write(chunk, resolve));
      yield* ready();
      if (error) break;
    }
  } catch (cause) {
    yield* ready();
    return yield overLimit(`record ${number + 1}`, cause, REST);
  }
  error ??= await Promise.race([failed, new Promise((resolve) => parser.end(resolve))]);
  yield* ready();
  if (!error) return;
  const cause = messageOf(error).replace(/^Parser (cannot parse input: |has )?/, '');
  yield { place: `record ${number + 1}`, problem: `it is not valid JSON (${cause}), so the rest was not read` };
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
    checkDepth(assembler.depth);
    if (assembler.done) this.values.push(assembler.current);
    return true;
  }

  private isOutermost(name: string): boolean {
    const outermost = name === 'endArray' || !this.inList;
    if (outermost) this.inList = name === 'startArray';
    return outermost;
  }
}
