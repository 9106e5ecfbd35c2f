import type { Control, Sink } from '../record/exchange.js';
import { type HeaderList, lowerCased, toList, toMap } from '../wire/headers.js';
import { asSocketError } from './fetch-once.js';

type Controller = Required<Control> & {
  aborted: boolean;
  paused: boolean;
  reason: unknown;
  rawHeaders?: unknown;
  rawTrailers?: unknown;
};

/** undici has two sets of callbacks: the first up to version 7, and the second from version 7 on. */
export type Handler = {
  onConnect?(abort: (reason?: unknown) => void, context?: object): void;
  onResponseStarted?(): void;
  onHeaders?(status: number, headers: Buffer[], resume: () => void, statusText: string): unknown;
  onData?(chunk: Buffer): unknown;
  onComplete?(trailers: Buffer[] | null): void;
  onError?(error: unknown): void;

  onRequestStart?(controller: Controller, context: object): void;
  onResponseStart?(controller: Controller, status: number, headers: object, statusText?: string): void;
  onResponseData?(controller: Controller, chunk: Buffer): void;
  onResponseEnd?(controller: Controller, trailers: object): void;
  onResponseError?(controller: Controller, error: unknown): void;
};

function raw(headers: HeaderList): Buffer[] {
  return headers.flat().map((text) => Buffer.from(text, 'latin1'));
}

/** Drives the caller's handler as undici would. */
export function sinkFor(handler: Handler, control: Control): { sink: Sink; start(): void; stopped(): boolean } {
  const modern = handler.onRequestStart !== undefined;
  let over = false;
  const fail = (error: unknown): void => {
    if (over) return;
    over = true;
    if (modern) handler.onResponseError?.(controller, error);
    else handler.onError?.(error);
  };
  const controller: Controller = {
    aborted: false,
    paused: false,
    reason: null,
    abort(reason = new DOMException('Request aborted', 'AbortError')) {
      if (over) return;
      Object.assign(controller, { aborted: true, reason });
      control.abort(reason);
      fail(reason);
    },
    pause() {
      controller.paused = true;
      control.pause?.();
    },
    resume() {
      controller.paused = false;
      control.resume?.();
    },
  };
  const guarded = (work: () => unknown): void => {
    try {
      if (!over && work() === false) controller.pause();
    } catch (error) {
      controller.abort(error);
    }
  };
  const sink: Sink = {
    head: ({ status, statusText, headers }) =>
      guarded(() => {
        controller.rawHeaders = raw(headers);
        handler.onResponseStarted?.();
        if (modern) return handler.onResponseStart?.(controller, status, toMap(lowerCased(headers)), statusText);
        return handler.onHeaders?.(status, raw(headers), controller.resume, statusText);
      }),
    chunk: (bytes) => guarded(() => (modern ? handler.onResponseData?.(controller, bytes) : handler.onData?.(bytes))),
    end(trailers = []) {
      if (over) return;
      over = true;
      controller.rawTrailers = raw(trailers);
      if (modern) handler.onResponseEnd?.(controller, toMap(lowerCased(trailers)));
      else handler.onComplete?.(raw(trailers));
    },
    fail: (error) => fail(asSocketError(error)),
  };
  const start = (): void =>
    guarded(() => (modern ? handler.onRequestStart?.(controller, {}) : handler.onConnect?.(controller.abort)));
  return { sink, start, stopped: () => over };
}

/** A handler of the same make as the caller's, which passes what really arrives to the sink. */
export function handlerFor(like: Handler, sink: Sink): { handler: Handler; control: Control } {
  let live: Control | undefined;
  let aborted: { reason: unknown } | undefined;
  let paused = false;
  const connected = (control: Control): void => {
    live = control;
    if (aborted) control.abort(aborted.reason);
  };
  const head = (status: number, headers: unknown, statusText = ''): void => {
    if (status >= 200) sink.head({ status, statusText, headers: toList(headers) });
  };
  const fail = (error: unknown): void => {
    if (!aborted) sink.fail(error);
  };
  const modern: Handler = {
    onRequestStart: connected,
    onResponseStart: (_, status, headers, statusText) => head(status, headers, statusText),
    onResponseData: (_, chunk) => sink.chunk(Buffer.from(chunk)),
    onResponseEnd: (_, trailers) => sink.end(toList(trailers)),
    onResponseError: (_, error) => fail(error),
  };
  const classic: Handler = {
    onConnect: (abort) => connected({ abort }),
    onHeaders(status, headers, resume, statusText) {
      if (live) live.resume = resume;
      head(status, headers, statusText);
      return true;
    },
    onData(chunk) {
      sink.chunk(Buffer.from(chunk));
      return !paused;
    },
    onComplete: (trailers) => sink.end(toList(trailers)),
    onError: fail,
  };
  const control: Control = {
    abort(reason) {
      aborted = { reason };
      live?.abort(reason);
    },
    pause() {
      paused = true;
      live?.pause?.();
    },
    resume() {
      if (!paused) return;
      paused = false;
      live?.resume?.();
    },
  };
  return { handler: like.onRequestStart ? modern : classic, control };
}
