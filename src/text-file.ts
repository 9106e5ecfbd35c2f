import { gunzipSync } from 'node:zlib';

const MAX_BYTES = 500 * 1024 * 1024;

/** The text of a file as people save it: gzipped or not, UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(file: Uint8Array): string {
  const gzipped = file[0] === 0x1f && file[1] === 0x8b;
  // A sync flush (2) yields what a cut-off archive holds, where the default would throw.
  const bytes = gzipped ? gunzipSync(file, { finishFlush: 2, maxOutputLength: MAX_BYTES }) : file;
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-8') return new TextDecoder().decode(bytes);
  const units = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)));
  return new TextDecoder('utf-16le').decode(encoding === 'utf-16be' ? units.swap16() : units);
}

function encodingOf([first, second]: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}
