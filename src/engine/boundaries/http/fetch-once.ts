import type { Readable } from 'node:stream';
import { hasNoBody, toResponse } from '../../../format/wire/response.js';
import { isAgenttelError } from '../../../platform/errors.js';
import type { WireRequest } from '../../record/requests/describe-request.js';
import { type Control, exchange, type Sink } from '../../record/requests/exchange.js';
import { Upload } from '../../record/requests/upload.js';
import type { Scope } from '../../record/scope.js';

/** How much of a body may wait unread before the download pauses. */
const READ_AHEAD = 16 * 1024 * 1024;

export type Hop = {
  request: WireRequest;
  /** The body, where it is a stream. `live` then gets what it is to send. */
  stream?: ReadableStream<Uint8Array>;
  live(signal: AbortSignal, body?: Readable): Promise<Response>;
  signal: AbortSignal | null | undefined;
  redirected: boolean;
};

/** One request and its response, which is built directly around the chunks that the run hands over. */
export function fetchOnce(scope: Scope, { request, stream, live, signal, redirected }: Hop): Promise<Response> {
  const asked = { url: request.url.href.replace(/#.*/, ''), isHead: request.method === 'HEAD', signal, redirected };
  const { sink, response, started } = receiver(asked);
  const send = (arrivals: Sink, body?: Readable): Control => download((abort) => live(abort, body), arrivals);
  const transport = { decoded: true, sink, send };
  started(stream ? new Upload(scope, request, stream, transport) : exchange(scope, request, transport));
  return response;
}

type Receiver = { sink: Sink; response: Promise<Response>; started(control: Control): void };
type Asked = Pick<Hop, 'signal' | 'redirected'> & { url: string; isHead: boolean };

/** Apart from the request, since Node keeps a stream and all that it leads to until a full collection. */
function receiver({ url, isHead, signal, redirected }: Asked): Receiver {
  let control: Control;
  let body: BodyQueue | undefined;
  let bodiless: Response | undefined;
  let resolve: (response: Response) => void;
  let reject: (error: unknown) => void;
  const response = new Promise<Response>((...settlers) => {
    [resolve, reject] = settlers;
  });
  const unlisten = (): void => signal?.removeEventListener('abort', abort);
  const abort = (): void => {
    control.abort(signal?.reason);
    body?.abort(signal?.reason);
    reject(signal?.reason);
  };
  const sink: Sink = {
    head(head) {
      if (hasNoBody(head.status) || isHead) {
        bodiless = toResponse(head, null, url, redirected);
        return;
      }
      body = new BodyQueue(control, unlisten);
      resolve(toResponse(head, body.stream, url, redirected));
    },
    chunk: (bytes) => body?.push(bytes),
    end() {
      body?.finish();
      if (!bodiless) return;
      unlisten();
      resolve(bodiless);
    },
    fail(error) {
      unlisten();
      if (body) body.finish({ error: asFetchError(error, 'terminated') });
      else reject(asFetchError(error, 'fetch failed'));
    },
  };
  const started = (given: Control): void => {
    control = given;
    signal?.addEventListener('abort', abort, { once: true });
  };
  return { sink, response, started };
}

/** An error recorded below `fetch`, as `fetch` would report it. */
function asFetchError(error: unknown, message: string): unknown {
  const fromSocket =
    error instanceof Error && error.name !== 'TypeError' && typeof Reflect.get(error, 'code') === 'string';
  return fromSocket && !isAgenttelError(error) && error.name !== 'AbortError'
    ? new TypeError(message, { cause: error })
    : error;
}

/** The reverse: an error recorded by `fetch`, as a lower transport would report it. */
export function asSocketError(error: unknown): Error {
  const wrapped = error instanceof TypeError && /^(fetch failed|terminated)$/.test(error.message);
  const inner = wrapped && error.cause instanceof Error ? error.cause : error;
  return inner instanceof Error ? inner : new Error(String(inner));
}

export function download(live: Hop['live'], sink: Sink): Control {
  const controller = new AbortController();
  let paused: Promise<void> | undefined;
  let resume = (): void => {};
  const pump = async (): Promise<void> => {
    const { status, statusText, headers, body } = await live(controller.signal);
    sink.head({ status, statusText, headers: [...headers] });
    for await (const chunk of body ?? []) {
      if (controller.signal.aborted) return;
      sink.chunk(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength));
      if (paused) await paused;
    }
    sink.end();
  };
  pump().catch((error) => controller.signal.aborted || sink.fail(error));
  return {
    abort(reason) {
      controller.abort(reason);
      resume();
    },
    pause() {
      paused ??= new Promise((resolve) => {
        resume = resolve;
      });
    },
    resume() {
      paused = undefined;
      resume();
    },
  };
}

/** A response body. The agent gets every chunk that arrived before a failure, however late it reads them. */
class BodyQueue {
  readonly stream: ReadableStream<Uint8Array>;
  private controller!: ReadableByteStreamController;
  private readonly chunks: Buffer[] = [];
  private waiting = 0;
  private wanted = false;
  private ending: { error?: unknown } | undefined;
  private over = false;

  constructor(
    private readonly control: Control,
    private readonly onOver: () => void,
  ) {
    this.stream = new ReadableStream({
      type: 'bytes',
      start: (controller) => {
        this.controller = controller;
      },
      pull: () => {
        this.wanted = true;
        this.feed();
      },
      cancel: (reason) => {
        this.close();
        control.abort(reason);
      },
    });
  }

  push(bytes: Buffer): void {
    this.chunks.push(bytes);
    this.waiting += bytes.length;
    if (this.waiting > READ_AHEAD) this.control.pause?.();
    this.feed();
  }

  finish(ending: { error?: unknown } = {}): void {
    this.ending = ending;
    this.feed();
  }

  abort(reason: unknown): void {
    if (!this.over) this.controller.error(reason);
    this.close();
  }

  private feed(): void {
    if (this.over || !this.wanted) return;
    const chunk = this.chunks.shift();
    if (chunk) {
      this.wanted = false;
      this.waiting -= chunk.length;
      if (this.waiting <= READ_AHEAD) this.control.resume?.();
      // A byte stream takes over the buffer that it is given.
      this.controller.enqueue(new Uint8Array(chunk));
    } else if (this.ending && 'error' in this.ending) {
      this.abort(this.ending.error);
    } else if (this.ending) {
      this.close();
      this.controller.close();
      this.controller.byobRequest?.respond(0);
    }
  }

  private close(): void {
    this.over = true;
    this.onOver();
  }
}
