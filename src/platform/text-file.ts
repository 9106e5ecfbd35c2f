import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { constants, gunzipSync } from 'node:zlib';
import { AgenttelError, type ErrorCode, messageOf } from './errors.js';
import { adviceFor, COST, checkMemory, checkSize, LIMITS, MB } from './limits.js';

const [TAB, LF, CR, SPACE] = [0x09, 0x0a, 0x0d, 0x20];

/** The text of a file as people save it: gzipped or not, UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(file: Uint8Array, limit = LIMITS.file): string {
  const bytes = toUtf8(file, limit);
  checkMemory(bytes.length * COST.character);
  return bytes.toString();
}

/** A file that cannot be read is an error with this `code`. Every line of the text ends in LF. */
export function readText(path: string, limit: number, code: ErrorCode): string {
  try {
    return decodeText(readBytes(path, limit), limit).replace(/\r\n?/g, '\n');
  } catch (cause) {
    const message = `Cannot read ${path}: ${messageOf(cause)}. ${adviceFor(cause, 'Check the path.')}`;
    throw new AgenttelError(code, message, { cause });
  }
}

/** Stops at the limit also where the size is not known beforehand, as with a pipe or a device. */
export function readBytes(path: string, limit: number): Buffer {
  const file = openSync(path, 'r');
  try {
    const { size } = fstatSync(file);
    checkSize(size, limit);
    let bytes = Buffer.allocUnsafe(size + 1);
    for (let length = 0; ; ) {
      const read = readSync(file, bytes, length, bytes.length - length, null);
      if (read === 0) return bytes.subarray(0, length);
      length += read;
      checkSize(length, limit);
      if (length === bytes.length) bytes = Buffer.concat([bytes], Math.min(2 * length + 65_536, limit + 1));
    }
  } finally {
    closeSync(file);
  }
}

/** What `decodeText` reads, as UTF-8 with no byte-order mark. Bytes are outside the heap, and text is not. */
export function toUtf8(file: Uint8Array, limit: number): Buffer {
  checkSize(file.length, limit);
  const bytes = isGzip(file) ? gunzip(file, limit) : Buffer.from(file.buffer, file.byteOffset, file.length);
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-8') return bytes.subarray(bytes.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0);
  const decoder = new TextDecoder(encoding);
  const pieces: Buffer[] = [];
  for (let at = 0; at < bytes.length; at += MB) {
    pieces.push(Buffer.from(decoder.decode(bytes.subarray(at, at + MB), { stream: true })));
  }
  return Buffer.concat(pieces);
}

export function isGzip([first, second]: Uint8Array): boolean {
  return first === 0x1f && second === 0x8b;
}

/** Our files start with an ASCII character, so without a byte-order mark a zero byte tells UTF-16. */
export function encodingOf([first, second]: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

type Row = { number: number; bytes: Buffer };

/** The lines of UTF-8 text that are not blank, whichever way they end. */
export function* rowsOf(text: Buffer): Generator<Row> {
  const next = (byte: number, from: number): number => {
    const found = text.indexOf(byte, from);
    return found < 0 ? text.length : found;
  };
  let [number, nextLf, nextCr] = [1, -1, -1];
  for (let at = 0; at < text.length; at++) {
    const byte = text[at];
    if (byte === LF || (byte === CR && text[at + 1] !== LF)) number++;
    else if (byte !== CR && byte !== SPACE && byte !== TAB) {
      if (nextLf < at) nextLf = next(LF, at);
      if (nextCr < at) nextCr = next(CR, at);
      const end = Math.min(nextLf, nextCr);
      yield { number, bytes: text.subarray(at, end) };
      at = end - 1;
    }
  }
}

function gunzip(file: Uint8Array, limit: number): Buffer {
  try {
    // This flush mode yields what a cut-off archive holds, where the default would throw.
    return gunzipSync(file, { finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: limit });
  } catch (error) {
    if (Object(error).code === 'ERR_BUFFER_TOO_LARGE') checkSize(limit + 1, limit, 'decompressed, it is');
    throw error;
  }
}
