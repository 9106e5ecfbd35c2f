import { finished } from 'node:stream';
import { toWebStream } from '../../../format/values/restore-stream.js';
import { isByteStream } from '../../../format/values/shape.js';
import { observeIterator } from './iterators.js';
import { type Hook, type Release, shadowAll } from './shadow.js';
import type { Read, Watcher } from './watcher.js';

/** Every way to read a web stream starts with one of its methods, and a `Response` uses them too. */
export function observeWebStream(stream: ReadableStream, watcher: Watcher): Release {
  let isSeen = false;
  const cancel: Hook = (original, args) => watcher.cancel(async () => original(...args)).then(() => undefined);
  const getReader: Hook = (original, args) => {
    const reader = Object(original(...args));
    isSeen = true;
    const read: Hook = (next, given) => watcher.next((() => next(...given)) as Read); // By the standard.
    shadowAll(reader, { read, cancel });
    return reader;
  };
  const iterate: Hook = (original, args) => {
    const iterator = Object(original(...args));
    isSeen = true;
    observeIterator(iterator, watcher);
    return iterator;
  };
  /** These read from within the platform, so they are given a stream that reads through our reader. */
  const relayed =
    (name: 'pipeTo' | 'pipeThrough' | 'tee'): Hook =>
    (original, args) => {
      if (stream.locked || watcher.caller() === 'other') {
        isSeen = true;
        return original(...args);
      }
      const isBytes = name === 'tee' && isByteStream(stream);
      const reader = stream.getReader();
      const next = (): ReturnType<Read> => reader.read() as ReturnType<Read>; // By the standard.
      const relay = toWebStream({ next, cancel: (reason) => reader.cancel(reason) }, isBytes);
      const result: unknown = Reflect.apply(relay[name], relay, args);
      return result instanceof Promise ? result.finally(() => reader.releaseLock()) : result;
    };
  whenClosed(stream, () => isSeen || !stream.locked || watcher.missed());
  return shadowAll(stream, {
    getReader,
    values: iterate,
    [Symbol.asyncIterator]: iterate,
    cancel: (original, args) => (stream.locked ? original(...args) : cancel(original, args)),
    pipeTo: relayed('pipeTo'),
    pipeThrough: relayed('pipeThrough'),
    tee: relayed('tee'),
  });
}

function whenClosed(stream: ReadableStream, listener: () => void): void {
  try {
    Reflect.apply(finished, undefined, [stream, listener]);
  } catch {
    // The stream is a polyfill's, which Node does not know.
  }
}
