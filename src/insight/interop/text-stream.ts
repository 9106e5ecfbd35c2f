import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { COST, checkMemory, checkSize, LIMITS, OverLimit } from '../../platform/limits.js';
import { encodingOf, isGzip } from '../../platform/text-file.js';

/** What has turned out to be wrong with a file so far. */
export type Damage = { archive?: true; encoding?: true };

/** What `decodeText` gives for a file, piece by piece: gzipped or not, UTF-8 or UTF-16. */
export async function* textOf(path: string, damage: Damage): AsyncGenerator<string> {
  let [start, bytes] = await firstBytes(createReadStream(path));
  if (isGzip(start)) [start, bytes] = await firstBytes(gunzipped(bytes, damage));
  const encoding = encodingOf(start);
  const [lenient, strict] = [new TextDecoder(encoding), new TextDecoder(encoding, { fatal: true })];
  for await (const chunk of bytes) {
    try {
      if (!damage.encoding) strict.decode(chunk, { stream: true });
    } catch {
      damage.encoding = true;
    }
    yield lenient.decode(chunk, { stream: true });
  }
  yield lenient.decode();
}

/** The lines that are not blank. `position` has the number of the one that is being read. */
export async function* splitLines(chunks: AsyncIterable<string>, position = { line: 1 }): AsyncGenerator<string> {
  let rest = '';
  let afterReturn = false;
  for await (const chunk of chunks) {
    // A chunk may end between the two characters of a CRLF.
    const [end = '', ...lines] = (afterReturn ? chunk.replace(/^\n/, '') : chunk).split(/\r\n?|\n/);
    afterReturn = chunk.endsWith('\r');
    rest += end;
    checkSize(rest.length, LIMITS.file);
    // Joining its pieces makes a second copy.
    checkMemory(2 * rest.length * COST.character);
    for (const line of lines) {
      if (rest.trim() !== '') yield rest;
      position.line++;
      rest = line;
    }
  }
  if (rest.trim() !== '') yield rest;
}

/** The first items of a stream, and the whole stream again. */
export async function peek<T>(
  source: AsyncIterable<T>,
  enough: (head: T[]) => boolean,
): Promise<[T[], AsyncIterable<T>]> {
  const iterator = source[Symbol.asyncIterator]();
  const head: T[] = [];
  while (!enough(head)) {
    const next = await iterator.next();
    if (next.done) break;
    head.push(next.value);
  }
  async function* whole(): AsyncGenerator<T> {
    try {
      yield* head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return [head, whole()];
}

async function firstBytes(source: AsyncIterable<Buffer>): Promise<[Buffer, AsyncIterable<Buffer>]> {
  const [head, whole] = await peek(source, (chunks) => Buffer.concat(chunks).length >= 2);
  return [Buffer.concat(head), whole];
}

/** An archive of logs may be of any size, since it is streamed. Only a bomb is compressed this far. */
async function* gunzipped(bytes: AsyncIterable<Buffer>, damage: Damage): AsyncGenerator<Buffer> {
  const gunzip = createGunzip();
  let size = 0;
  try {
    for await (const chunk of pipeline(Readable.from(bytes), gunzip, () => {})) {
      size += chunk.length;
      if (size > LIMITS.body && size > gunzip.bytesWritten * LIMITS.ratio) {
        throw new OverLimit(`the archive holds more than the limit of ${LIMITS.ratio} times its size`);
      }
      yield chunk;
    }
  } catch (error) {
    if (error instanceof OverLimit) throw error;
    damage.archive = true;
  }
}
