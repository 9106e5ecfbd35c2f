import { Readable, Writable } from 'node:stream';
import { isObject, type Json } from '../../platform/json.js';
import type { Shape, StreamKind } from '../trajectory/run.js';
import { lineageOf } from './classes.js';
import { isData, memberOf, methodsOf, tagOf } from './members.js';
import { isResponse } from './web.js';

/** The raw lists repeat the headers in a form in which redaction cannot tell a credential by its name. */
const LEFT_OUT = /^_|^raw(Headers|Trailers)$|cookies$|^(domain|allowHalfOpen)$/i;

const ITERATING = /^(next|return|throw)$/;
/** As on the body that undici's `request` gives. They take the chunks before the stream can give them. */
const READING_WHOLE = /^(json|text|arrayBuffer|bytes|buffer|blob|formData|dump)$/;

export function streamKindOf(value: object): StreamKind | undefined {
  if (isResponse(value)) return 'response';
  if (!(Symbol.asyncIterator in value)) return undefined;
  if (value instanceof Readable || ('_readableState' in value && 'pipe' in value)) return 'node';
  return tagOf(value) === 'ReadableStream' ? 'web' : 'generator';
}

/** What a stream or promise is, apart from what it gives: its class, its methods, and the fields that hold data. */
export function shapeOf(value: object, encode: (value: unknown) => Json): Shape {
  const kind = streamKindOf(value);
  const names = lineageOf(value);
  const isMessage = names.includes('IncomingMessage');
  const read = (keys: string[]): [string, unknown][] => keys.map((key) => [key, Reflect.get(value, key)]);
  const own = Object.keys(value)
    .filter((key) => !LEFT_OUT.test(key) && !memberOf(value, key)?.get)
    .filter((key) => isData(Reflect.get(value, key)));
  const inherited = kind === 'response' ? ['url', 'redirected', 'type'] : isMessage ? ['headers'] : [];
  const fields = encode(Object.fromEntries(read([...own, ...inherited])));
  const isBuiltIn = kind === 'response' || tagOf(value) === 'AsyncGenerator';
  const steps = methodsAsSteps(value);
  return {
    class: names,
    fields: isObject(fields) ? fields : {},
    methods: isBuiltIn ? [] : methodsOf(value),
    ...(steps.length > 0 && { steps }),
    ...(kind === 'node' && value instanceof Writable && { writable: true }),
    ...(kind === 'node' && yieldsValues(value) && { values: true }),
    ...(kind === 'web' && isByteStream(value) && { bytes: true }),
    ...(kind === 'response' && isByteStream(Reflect.get(value, 'body')) && { bytes: true }),
    ...(memberOf(value, 'controller')?.value instanceof AbortController && { abortable: true }),
    ...(kind === 'generator' && { iterable: true }),
    ...(kind === 'generator' && !('next' in value) && { reusable: true }),
  };
}

/** Node calls the other methods of a stream by itself, in ways that a replay would not repeat. */
export function methodsAsSteps(stream: object): string[] {
  const kind = streamKindOf(stream);
  if (kind === 'generator') return methodsOf(stream).filter((key) => !ITERATING.test(key));
  return kind === 'node' ? methodsOf(stream).filter((key) => READING_WHOLE.test(key)) : [];
}

function yieldsValues(stream: object): boolean {
  return Boolean(Reflect.get(stream, 'readableObjectMode') || Reflect.get(stream, 'readableEncoding'));
}

/** Only a byte stream lends a reader that fills the caller's buffer, and nothing else tells the two kinds apart. */
export function isByteStream(stream: unknown): boolean {
  try {
    Reflect.apply(ReadableStream.prototype.getReader, stream, [{ mode: 'byob' }]).releaseLock();
    return true;
  } catch {
    return false;
  }
}
