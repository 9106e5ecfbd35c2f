import zlib from 'node:zlib';
import { LIMITS } from '../../platform/limits.js';

type Codec = { compress(bytes: Buffer): Buffer; decompress(bytes: Buffer): Buffer };

const maxOutputLength = LIMITS.body;
// These flush modes yield what a stream that was cut short holds.
const partial = { finishFlush: zlib.constants.Z_SYNC_FLUSH, maxOutputLength };
const partialBrotli = { finishFlush: zlib.constants.BROTLI_OPERATION_FLUSH, maxOutputLength };

const gzip: Codec = {
  compress: (bytes) => zlib.gzipSync(bytes),
  decompress: (bytes) => zlib.gunzipSync(bytes, partial),
};

const CODECS = new Map<string, Codec>([
  ['gzip', gzip],
  ['x-gzip', gzip],
  [
    'deflate',
    {
      compress: (bytes) => zlib.deflateSync(bytes),
      // Some servers leave out the zlib wrapper.
      decompress: (bytes) => (((bytes[0] ?? 0) & 0x0f) === 8 ? zlib.inflateSync : zlib.inflateRawSync)(bytes, partial),
    },
  ],
  [
    'br',
    {
      compress: (bytes) => zlib.brotliCompressSync(bytes, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 1 } }),
      decompress: (bytes) => zlib.brotliDecompressSync(bytes, partialBrotli),
    },
  ],
]);

// Node 22.15 and later.
const zstd = { compress: Reflect.get(zlib, 'zstdCompressSync'), decompress: Reflect.get(zlib, 'zstdDecompressSync') };
if (zstd.compress) CODECS.set('zstd', { ...zstd, decompress: (bytes) => zstd.decompress(bytes, { maxOutputLength }) });

export function isCompressed(contentEncoding: string | undefined): contentEncoding is string {
  return contentEncoding !== undefined && codingsOf(contentEncoding).length > 0;
}

/** `undefined` where a coding is unknown. */
export function compress(bytes: Buffer, contentEncoding: string): Buffer | undefined {
  return apply(bytes, codingsOf(contentEncoding), 'compress');
}

/** `undefined` where a coding is unknown, the bytes are damaged, or they hold more than a body may. */
export function decompress(bytes: Buffer, contentEncoding: string): Buffer | undefined {
  return apply(bytes, codingsOf(contentEncoding).reverse(), 'decompress');
}

/** Whether the limit is why `decompress` gave nothing. Such bytes are sound, and may hold a secret. */
export function holdsTooMuch(bytes: Buffer, contentEncoding: string): boolean {
  try {
    applyEach(bytes, codingsOf(contentEncoding).reverse(), 'decompress');
    return false;
  } catch (error) {
    return Object(error).code === 'ERR_BUFFER_TOO_LARGE';
  }
}

function codingsOf(contentEncoding: string): string[] {
  return contentEncoding
    .toLowerCase()
    .split(/\s*,\s*/)
    .filter((coding) => coding && coding !== 'identity');
}

function apply(bytes: Buffer, codings: string[], direction: keyof Codec): Buffer | undefined {
  try {
    return applyEach(bytes, codings, direction);
  } catch {
    return undefined;
  }
}

function applyEach(bytes: Buffer, codings: string[], direction: keyof Codec): Buffer | undefined {
  return codings.reduce<Buffer | undefined>((done, coding) => done && CODECS.get(coding)?.[direction](done), bytes);
}
