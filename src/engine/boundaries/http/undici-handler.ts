import { AsyncResource } from 'node:async_hooks';
import { type HeaderList, lowerCased, toList, toMap } from '../../../format/wire/headers.js';
import type { Control, Sink } from '../../record/requests/exchange.js';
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

/** Drives the caller's handler as undici would: nothing while it is paused, and what it throws is its error. */
export function sinkFor(handler: Handler, control: Control): { sink: Sink; start(): void; stopped(): boolean } {
  const modern = handler.onRequestStart !== undefined;
  const caller = new AsyncResource('agenttel');
  const held: (() => unknown)[] = [];
  let [over, delivering] = [false, false];
  const report = (error: unknown): void =>
    caller.runInAsyncScope(() => (modern ? handler.onResponseError?.(controller, error) : handler.onError?.(error)));
  const fail = (error: unknown): void => {
    if (over) return;
    over = true;
    report(error);
  };
  const controller: Controller = {
    aborted: false,
    paused: false,
    reason: null,
    abort(reason = abortError()) {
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
      if (held.length > 0) caller.runInAsyncScope(deliver);
    },
  };
  const deliver = (): void => {
    if (delivering) return;
    delivering = true;
    try {
      while (!over && !controller.paused && held.length > 0) if (held.shift()?.() === false) controller.pause();
    } catch (error) {
      // Not as an abort, which a retry handler would take for the caller's own.
      control.abort(error);
      fail(error);
    } finally {
      delivering = false;
    }
  };
  const inOrder = (event: () => unknown): void => {
    held.push(event);
    deliver();
  };
  const complete = (trailers: HeaderList): void => {
    over = true;
    controller.rawTrailers = raw(trailers);
    try {
      if (modern) handler.onResponseEnd?.(controller, toMap(lowerCased(trailers)));
      else handler.onComplete?.(raw(trailers));
    } catch (error) {
      report(error);
    }
  };
  const sink: Sink = {
    head: ({ status, statusText, headers }) =>
      inOrder(() => {
        controller.rawHeaders = raw(headers);
        handler.onResponseStarted?.();
        if (modern) return handler.onResponseStart?.(controller, status, toMap(lowerCased(headers)), statusText);
        return handler.onHeaders?.(status, raw(headers), controller.resume, statusText);
      }),
    chunk: (bytes) => inOrder(() => (modern ? handler.onResponseData?.(controller, bytes) : handler.onData?.(bytes))),
    end: (trailers = []) => inOrder(() => complete(trailers)),
    fail: (error) => fail(asSocketError(error)),
  };
  const start = (): void =>
    inOrder(() => void (modern ? handler.onRequestStart?.(controller, {}) : handler.onConnect?.(controller.abort)));
  return { sink, start, stopped: () => over };
}

function abortError(): Error {
  return Object.assign(new Error('Request aborted'), { name: 'AbortError', code: 'UND_ERR_ABORTED' });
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
