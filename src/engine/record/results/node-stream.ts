import type { Readable } from 'node:stream';
import { PREMATURE_CLOSE } from '../../../format/values/restore-stream.js';
import { methodsAsSteps } from '../../../format/values/shape.js';
import type { Puller } from '../../../format/values/stand-ins.js';
import { observeIterator } from './iterators.js';
import { type Hook, type Method, type Release, shadowAll } from './shadow.js';
import type { StreamEvent, Watcher } from './watcher.js';

/**
 * Each chunk that leaves a Node stream is a `data` event, however it is read. A listener would set the stream flowing,
 * so `emit` is observed. A loop over the stream awaits each chunk, and is followed through its iterator.
 */
export function observeNodeStream(stream: Readable, watcher: Watcher): Release {
  const early = new Set(stream.eventNames());
  let isLooping = false;
  let isPassedOn = false;
  let isTaken = false;
  /** How much was put back with `unshift`, and so will come a second time. */
  let putBack = 0;

  const fresh = (value: unknown): unknown[] => {
    const size = sizeOf(stream, value);
    const repeated = Math.min(putBack, size);
    putBack -= repeated;
    if (repeated === 0) return [value];
    return repeated < size && (typeof value === 'string' || Buffer.isBuffer(value)) ? [value.slice(repeated)] : [];
  };
  const eventsOf = ([name, value]: unknown[]): StreamEvent[] => {
    if (name === 'data') return (isTaken ? [] : fresh(value)).map((item) => ({ type: 'item', value: item }));
    if (name === 'end') return [{ type: 'end' }];
    if (name === 'error') return [{ type: 'error', error: value }];
    if (name !== 'close') return [];
    return [{ type: 'error', error: prematureClose() }];
  };
  const wanted = (): void => {
    const caller = watcher.caller();
    if (caller === 'other' && !isLooping) isPassedOn = true;
    if (caller === 'reader' && !isPassedOn) watcher.asked();
  };
  const inSource: Hook = (original, args) => watcher.source(() => original(...args));
  const write: Hook = (original, args) => {
    const done = args.at(-1) as Method; // Node passes it.
    const resume = (...given: unknown[]): unknown => watcher.listeners(() => done(...given), false);
    return inSource(original, [...args.slice(0, -1), resume]);
  };

  // Such a method takes each chunk as it is pushed, and no event tells of it.
  const readWhole: Hook = (original, args) => {
    if (watcher.caller() !== 'reader' || isTaken) return original(...args);
    isTaken = true;
    for (const value of Reflect.get(stream, 'readableBuffer') ?? []) if (value) watcher.saw({ type: 'item', value });
    return original(...args);
  };

  return shadowAll(stream, {
    ...Object.fromEntries(methodsAsSteps(stream).map((name) => [name, readWhole])),
    push(original, args) {
      if (isTaken && args[0]) watcher.saw({ type: 'item', value: args[0] });
      return original(...args);
    },
    emit(original, args) {
      if (isPassedOn) return original(...args);
      if (!isLooping) for (const event of eventsOf(args)) watcher.saw(event);
      return watcher.listeners(() => original(...args), early.has(String(args[0])));
    },
    resume(original, args) {
      wanted();
      return original(...args);
    },
    read(original, args) {
      if (args[0] !== 0 || stream.listenerCount('readable') > 0) wanted();
      return original(...args);
    },
    unshift(original, args) {
      if (!isLooping && args[0] !== null) putBack += sizeOf(stream, args[0]);
      return original(...args);
    },
    destroy(original, args) {
      const isGivenUp = !args[0] && !stream.readableEnded && !stream.destroyed && watcher.caller() === 'reader';
      if (isGivenUp && !isPassedOn) watcher.saw({ type: 'cancel' });
      return original(...args);
    },
    [Symbol.asyncIterator](original, args) {
      const iterator = Object(original(...args));
      wanted();
      if (isPassedOn || watcher.caller() === 'source') return iterator;
      isLooping = true;
      observeIterator(iterator, watcher, true);
      return iterator;
    },
    _read: inSource,
    _destroy: inSource,
    _write: write,
    _writev: write,
    _final: write,
  });
}

function prematureClose(): Error {
  return Object.assign(new Error('Premature close'), { code: PREMATURE_CLOSE });
}

function sizeOf({ readableObjectMode }: Readable, chunk: unknown): number {
  return !readableObjectMode && (typeof chunk === 'string' || chunk instanceof Uint8Array) ? chunk.length : 1;
}

/** One `data` event for each read. A loop would join the chunks that are waiting. */
export function pullEvents(stream: Readable): Puller {
  const ending = new Promise<IteratorResult<unknown>>((resolve, reject) => {
    stream.once('end', () => resolve({ done: true, value: undefined })).on('error', reject);
    stream.once('close', () => reject(prematureClose()));
  });
  let fail: ((error: unknown) => void) | undefined;
  let give: ((result: IteratorResult<unknown>) => void) | undefined;
  let isOver = false;
  const over = (): void => {
    isOver = true;
    ending.then(give, fail ?? (() => {}));
  };
  ending.then(over, over);
  stream.pause().on('data', (value) => {
    stream.pause();
    give?.({ value });
  });
  // The source works ahead of the first event.
  stream.read(0);
  return {
    next: () =>
      isOver
        ? ending
        : new Promise((resolve, reject) => {
            [give, fail] = [resolve, reject];
            stream.resume();
          }),
    cancel: async () => stream.destroy(),
  };
}
