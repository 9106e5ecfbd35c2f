import { IncomingMessage } from 'node:http';
import { Duplex, Readable } from 'node:stream';
import { isObject, put } from '../../platform/json.js';
import type { Link, Shape, StreamKind } from '../trajectory/run.js';
import { type Head, toResponse } from '../wire/response.js';
import { adopt, remember } from './classes.js';
import { hide } from './members.js';
import { askRun, type Puller, USE_IN_TOOL, unavailable } from './stand-ins.js';
import { recordedStreams } from './web.js';

/** How a recorded stream says that it closed with neither an end nor an error. It is Node's own code for that. */
export const PREMATURE_CLOSE = 'ERR_STREAM_PREMATURE_CLOSE';

/** Runs of the first release have no `shape`. With a `link`, the methods of an iterable ask the run. */
export type Guise = {
  shape?: Shape;
  fields?: unknown;
  link?: Link;
  head?: Head;
  hasValues?: boolean;
  /** After so many pieces a Node stream fails, whether or not it is being read. */
  failsAfter?: number;
};

/** A stream of the recorded kind, with the fields of the original, and its methods where we know them. */
export function makeStream(kind: StreamKind, puller: Puller, guise: Guise): object {
  const { shape, head } = guise;
  if (kind === 'generator') return toIterable(puller, guise);
  if (kind === 'node') return dress(toReadable(puller, guise), guise);
  const stream = toWebStream(puller, shape?.bytes);
  return dress(kind === 'response' && head ? toResponse(head, stream) : stream, guise);
}

/** Gives a stand-in the fields of the original. A method that it lacks fails by name. */
export function dress<T extends object>(target: T, { shape, fields, link }: Guise): T {
  if (!shape) return target;
  const [name = 'the result'] = shape.class;
  remember(target, shape.class);
  recordedStreams.add(target);
  if (shape.abortable) put(target, 'controller', new AbortController());
  for (const [key, value] of Object.entries(isObject(fields) ? fields : {})) {
    if (target instanceof Response) hide(target, key, value);
    else put(target, key, value);
  }
  if (shape.methods.includes('transformToString')) addS3Methods(target);
  if (shape.class.includes('IncomingMessage') && target instanceof Readable) addMessageMembers(target);
  for (const key of shape.methods.filter((method) => !(method in target))) {
    const ask =
      link && shape.steps?.includes(key) && ((...args: unknown[]): unknown => askRun().call(link, key, args, target));
    hide(target, key, ask || unavailable(`${key}() of ${name}`, USE_IN_TOOL));
  }
  return target;
}

function toIterable(puller: Puller, guise: Guise): object {
  const { shape, link } = guise;
  const generator = toGenerator(puller, shape !== undefined);
  if (!shape) return generator;
  let loops = 0;
  const loop = (): unknown => (loops++ > 0 && link ? askRun().call(link, 'iterate', []) : generator);
  const iterable = shape.reusable ? { [Symbol.asyncIterator]: loop } : generator;
  if (iterable !== generator && shape.class.length > 0) adopt(iterable, shape.class);
  return dress(iterable, guise);
}

/** What a generator made of an error that was thrown into it is its next event, where the recording has that. */
function toGenerator(puller: Puller, recordsThrows: boolean): AsyncGenerator<unknown> {
  // The prototype of a real generator brings `Symbol.asyncIterator`, the tag and any helpers.
  const generator = Object.create(async function* () {}.prototype);
  hide(generator, 'next', (value?: unknown) => puller.next(value));
  hide(generator, 'return', (value?: unknown) => puller.cancel().then(() => ({ done: true, value })));
  hide(generator, 'throw', (error: unknown) =>
    recordsThrows ? puller.next() : puller.cancel(error).then(() => Promise.reject(error)),
  );
  return generator;
}

export function toWebStream(puller: Puller, isBytes = false): ReadableStream {
  let cancelled = false;
  type Controller = ReadableStreamDefaultController & { byobRequest?: { respond(bytes: number): void } | null };
  const source = {
    type: isBytes ? 'bytes' : undefined,
    async pull(controller: Controller): Promise<void> {
      const { done, value } = await puller.next();
      if (cancelled) return;
      if (!done) return controller.enqueue(isBytes && typeof value === 'object' ? copyOf(value) : value);
      controller.close();
      controller.byobRequest?.respond(0);
    },
    async cancel(reason: unknown): Promise<void> {
      cancelled = true;
      await puller.cancel(reason);
    },
  };
  return Reflect.construct(ReadableStream, [source, { highWaterMark: 0 }]);
}

/** A byte stream takes over the buffer of each chunk. */
function copyOf(chunk: object | null): unknown {
  return chunk instanceof Uint8Array ? new Uint8Array(chunk) : chunk;
}

function toReadable(puller: Puller, { shape, hasValues = shape?.values === true, link, failsAfter }: Guise): Readable {
  if (!shape) {
    return Readable.from(toGenerator(puller, false), {
      objectMode: hasValues,
      highWaterMark: hasValues ? 1 : undefined,
    });
  }
  let count = 0;
  const give = ({ done, value }: IteratorResult<unknown>): void => {
    count++;
    // Text was recorded from a reader that had set an encoding, and must not be decoded again.
    stream.push(done ? null : value, (typeof value === 'string' && stream.readableEncoding) || undefined);
    if (count === failsAfter) pull();
  };
  const fail = (error: Error): void =>
    void stream.destroy(Reflect.get(Object(error), 'code') === PREMATURE_CLOSE ? undefined : error);
  let asked = -1;
  const pull = (): void => {
    if (asked === count) return;
    asked = count;
    puller.next().then(give, fail);
  };
  const destroy = (error: Error | null, done: (error: Error | null) => void): void => {
    puller.cancel(error).catch(() => {});
    done(error);
  };
  const write = (_chunk: unknown, _encoding: unknown, done: () => void): void => {
    askRun().wrote(`the stream from ${link?.name}`);
    done();
  };
  // Nothing is read ahead, so each piece reaches the agent by itself, as it did.
  const reading = { read: pull, destroy, readableObjectMode: hasValues, readableHighWaterMark: 0 };
  const stream: Readable = shape.writable
    ? new Duplex({ ...reading, write, writableObjectMode: true })
    : new Readable({ ...reading, objectMode: hasValues, highWaterMark: 0 });
  if (failsAfter === 0) pull();
  return stream;
}

/** What the AWS SDK mixes into the body of a response. */
function addS3Methods(body: object): void {
  const bytes = async (): Promise<Buffer> => {
    const chunks: Buffer[] = [];
    for await (const chunk of body as AsyncIterable<Uint8Array>) chunks.push(Buffer.from(chunk)); // It is a stream.
    return Buffer.concat(chunks);
  };
  Object.assign(body, {
    transformToByteArray: async () => new Uint8Array(await bytes()),
    transformToString: async (encoding = 'utf8') =>
      Buffer.isEncoding(encoding)
        ? (await bytes()).toString(encoding)
        : new TextDecoder(encoding).decode(await bytes()),
    transformToWebStream: () => (body instanceof Readable ? Readable.toWeb(body) : body),
  });
}

function addMessageMembers(message: Readable): void {
  const headers = Object.entries<unknown>(Reflect.get(message, 'headers') ?? {});
  const rawHeaders = headers.flatMap(([name, values]) => [values].flat().flatMap((value) => [name, value]));
  Object.assign(message, { rawHeaders, rawTrailers: [] });
  Object.setPrototypeOf(message, IncomingMessage.prototype);
  hide(message, 'trailers', {});
  hide(message, 'setTimeout', () => message);
  message.once('end', () => Reflect.set(message, 'complete', true));
}
