import { Readable } from 'node:stream';
import type { StreamKind } from '../trajectory/run.js';
import { type Head, toResponse } from '../wire/response.js';

export type Puller = {
  next(value?: unknown): Promise<IteratorResult<unknown, unknown>>;
  cancel(reason?: unknown): Promise<unknown>;
};

/** Any kind of stream as something to pull from, and the way to make the same kind again around another puller. */
export type OpenStream = { kind: StreamKind; head?: Head; puller: Puller; rebuild(puller: Puller): unknown };

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return (
    (typeof value === 'object' || typeof value === 'function') && typeof Reflect.get(value ?? {}, 'then') === 'function'
  );
}

export function openStream(value: unknown): OpenStream | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (Object.prototype.toString.call(value) === '[object Response]' && value instanceof Response)
    return openResponse(value);
  if (!isAsyncIterable(value)) return undefined;
  if (value instanceof Readable) {
    const objectMode = value.readableObjectMode || value.readableEncoding !== null;
    return { kind: 'node', puller: iterate(value), rebuild: (puller) => toReadable(puller, objectMode) };
  }
  if (value instanceof ReadableStream) {
    if (value.locked) return undefined;
    const rebuild = (puller: Puller): unknown =>
      Object.setPrototypeOf(toWebStream(puller), Object.getPrototypeOf(value));
    return { kind: 'web', puller: read(value), rebuild };
  }
  if (Object.prototype.toString.call(value) === '[object AsyncGenerator]' || !Object.isExtensible(value)) {
    return { kind: 'generator', puller: iterate(value), rebuild: toGenerator };
  }
  const original = value[Symbol.asyncIterator].bind(value);
  const rebuild = (puller: Puller): unknown => {
    const generator = toGenerator(puller);
    const own = (member: unknown): PropertyDescriptor => ({ value: member, configurable: true, writable: true });
    return Object.defineProperty(
      value,
      Symbol.asyncIterator,
      own(() => generator),
    );
  };
  return { kind: 'generator', puller: iterate({ [Symbol.asyncIterator]: original }), rebuild };
}

/** A stream of the recorded kind. */
export function makeStream(kind: StreamKind, puller: Puller, head: Head | undefined, objectMode: boolean): unknown {
  if (kind === 'generator') return toGenerator(puller);
  if (kind === 'node') return toReadable(puller, objectMode);
  return kind === 'response' && head ? toResponse(head, toWebStream(puller)) : toWebStream(puller);
}

export function isAsyncIterable(value: object): value is AsyncIterable<unknown> {
  return Symbol.asyncIterator in value;
}

function openResponse(response: Response): OpenStream {
  const { status, statusText, headers, url, body } = response;
  const head: Head = { status, statusText, headers: [...headers] };
  const readable = body !== null && !body.locked && !response.bodyUsed;
  return {
    kind: 'response',
    head,
    puller: read(readable ? body : new Blob([]).stream()),
    rebuild: (puller) => toResponse(head, toWebStream(puller), url),
  };
}

function iterate(iterable: AsyncIterable<unknown>): Puller {
  let iterator: AsyncIterator<unknown> | undefined;
  const started = (): AsyncIterator<unknown> => {
    iterator ??= iterable[Symbol.asyncIterator]();
    return iterator;
  };
  return {
    next: async (value) => started().next(value),
    cancel: async () => (iterable instanceof Readable ? iterable.destroy() : started().return?.()),
  };
}

function read(stream: ReadableStream): Puller {
  const reader = stream.getReader();
  return {
    next: async () => {
      const { done, value } = await reader.read();
      return done ? { done, value: undefined } : { value };
    },
    cancel: (reason) => reader.cancel(reason),
  };
}

function toGenerator(puller: Puller): AsyncGenerator<unknown> {
  const generator = {
    next: (value?: unknown) => puller.next(value),
    return: async (value?: unknown) => puller.cancel().then(() => ({ done: true, value })),
    throw: async (error: unknown) => puller.cancel(error).then(() => Promise.reject(error)),
  };
  // The prototype of a real generator brings `Symbol.asyncIterator`, the tag and any helpers.
  return Object.setPrototypeOf(generator, async function* () {}.prototype);
}

function toWebStream(puller: Puller): ReadableStream {
  let cancelled = false;
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await puller.next();
        if (cancelled) return;
        if (done) controller.close();
        else controller.enqueue(value);
      },
      async cancel(reason) {
        cancelled = true;
        await puller.cancel(reason);
      },
    },
    { highWaterMark: 0 },
  );
}

function toReadable(puller: Puller, objectMode: boolean): Readable {
  return Readable.from(toGenerator(puller), { objectMode, highWaterMark: objectMode ? 1 : undefined });
}
