import type { Readable } from 'node:stream';
import type { StreamKind } from '../../../format/trajectory/run.js';
import { hasMethods } from '../../../format/values/members.js';
import { toWebStream } from '../../../format/values/restore-stream.js';
import { streamKindOf } from '../../../format/values/shape.js';
import type { Puller } from '../../../format/values/stand-ins.js';
import { isResponse, unreadBody } from '../../../format/values/web.js';
import { type Head, toResponse } from '../../../format/wire/response.js';
import type { ActiveRun } from '../active-run.js';
import { observeIterable, observeIterator } from './iterators.js';
import { observeNodeStream, pullEvents } from './node-stream.js';
import { observable, type Release } from './shadow.js';
import { through, type Watcher } from './watcher.js';
import { observeWebStream } from './web-stream.js';

/** A stream that is still to be read. That of a `Response` is its `body`, which it may lack. */
export type OpenStream = { kind: StreamKind; head?: Head; body: object | undefined };

export function openStream(value: unknown): OpenStream | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (isResponse(value)) {
    const { status, statusText, headers } = value;
    return { kind: 'response', head: { status, statusText, headers: [...headers] }, body: unreadBody(value) };
  }
  const kind = streamKindOf(value);
  return kind && !(kind === 'web' && Reflect.get(value, 'locked')) ? { kind, body: value } : undefined;
}

/**
 * What to hand over so that the watcher sees it read: the value itself, wherever that can be observed. Bun reads a web
 * stream in native code, past its methods, so there it is one that relays the original.
 */
export function watched(run: ActiveRun, value: object, { kind, head, body }: OpenStream, watcher: Watcher): object {
  if (!body) return value;
  if (process.versions.bun && streamKindOf(body) === 'web') {
    const relay = toWebStream(through(watcher, pullerOf(body)));
    return head ? toResponse(head, relay, Reflect.get(value, 'url')) : relay;
  }
  const stream = observable(body);
  run.observing(observeStream(stream, watcher));
  return kind === 'response' ? value : stream;
}

/** Tells the watcher of all that is read from the stream, which stays the object that it is. */
export function observeStream(stream: object, watcher: Watcher): Release {
  const kind = streamKindOf(stream);
  if (kind === 'node') return observeNodeStream(stream as Readable, watcher); // Its kind says so.
  if (kind === 'web') return observeWebStream(stream as ReadableStream, watcher); // Its kind says so.
  return hasMethods(stream, 'next') ? observeIterator(stream, watcher) : observeIterable(stream, watcher);
}

/** For a stream that we read ourselves. `byEvents` reads a Node stream as `pipe` does. */
export function pullerOf(stream: object | undefined, byEvents = false): Puller {
  if (!stream) return { next: async () => ({ done: true, value: undefined }), cancel: async () => {} };
  const kind = streamKindOf(stream);
  if (kind === 'web') {
    const reader = (stream as ReadableStream).getReader(); // Its kind says so.
    return { next: () => reader.read() as ReturnType<Puller['next']>, cancel: (reason) => reader.cancel(reason) };
  }
  const node = kind === 'node' ? (stream as Readable) : undefined; // Its kind says so.
  if (node && byEvents) return pullEvents(node);
  let iterator: AsyncIterator<unknown> | undefined;
  const started = (): AsyncIterator<unknown> => {
    iterator ??= (stream as AsyncIterable<unknown>)[Symbol.asyncIterator](); // Every kind is.
    return iterator;
  };
  return {
    next: async (value) => started().next(value),
    cancel: async () => (node ? node.destroy() : started().return?.()),
  };
}
