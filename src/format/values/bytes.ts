import { isUtf8 } from 'node:buffer';
import type { Json, JsonObject } from '../../platform/json.js';

const VIEWS = [
  DataView,
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
];

/** Text stays text, so that it can be read in a review and redacted. */
export function encodeBytes(value: ArrayBufferLike | ArrayBufferView): Json {
  const bytes = ArrayBuffer.isView(value)
    ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
    : Buffer.from(value);
  const type = Buffer.isBuffer(value) ? 'Buffer' : Object.prototype.toString.call(value).slice(8, -1);
  const isText = isUtf8(bytes) && !bytes.includes(0) && /^(Buffer|Uint8Array|ArrayBuffer)$/.test(type);
  return {
    $type: 'bytes',
    class: type,
    ...(isText ? { text: bytes.toString() } : { base64: bytes.toString('base64') }),
  };
}

export function decodeBytes({ class: type, text, base64 }: JsonObject): unknown {
  const bytes = typeof text === 'string' ? Buffer.from(text) : Buffer.from(String(base64), 'base64');
  if (type === 'Buffer') return bytes;
  const { buffer } = new Uint8Array(bytes);
  const view = VIEWS.find(({ name }) => name === type);
  return view ? Reflect.construct(view, [buffer]) : buffer;
}
