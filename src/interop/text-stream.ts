import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';

/** What has turned out to be wrong with a file so far. */
export type Damage = { archive?: true; encoding?: true };

/** What `decodeText` gives for a file, piece by piece: gzipped or not, UTF-8 or UTF-16. */
export async function* textOf(path: string, damage: Damage): AsyncGenerator<string> {
  let [start, bytes] = await firstBytes(createReadStream(path));
  if (start[0] === 0x1f && start[1] === 0x8b) [start, bytes] = await firstBytes(gunzipped(bytes, damage));
  // JSON starts with an ASCII character, so without a byte-order mark a zero byte tells UTF-16.
  const mark = start.toString('hex', 0, 2);
  const encoding = /^(fffe|..00)$/.test(mark) ? 'utf-16le' : /^(feff|00..)$/.test(mark) ? 'utf-16be' : 'utf-8';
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

export async function* splitLines(chunks: AsyncIterable<string>): AsyncGenerator<string> {
  let rest = '';
  let afterReturn = false;
  for await (const chunk of chunks) {
    // A chunk may end between the two characters of a CRLF.
    const [end = '', ...lines] = (afterReturn ? chunk.replace(/^\n/, '') : chunk).split(/\r\n?|\n/);
    afterReturn = chunk.endsWith('\r');
    rest += end;
    for (const line of lines) {
      yield rest;
      rest = line;
    }
  }
  yield rest;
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

async function* gunzipped(bytes: AsyncIterable<Buffer>, damage: Damage): AsyncGenerator<Buffer> {
  try {
    yield* pipeline(Readable.from(bytes), createGunzip(), () => {});
  } catch {
    damage.archive = true;
  }
}
