import { AsyncResource } from 'node:async_hooks';
import { Readable } from 'node:stream';
import { type HeaderList, headerOf, toList, toMap } from '../../../format/wire/headers.js';
import { processSeal } from '../../../platform/context.js';
import { onModule } from '../../../platform/modules.js';
import { type Method, patch } from '../../../platform/patch.js';
import { real } from '../../../platform/real.js';
import type { WireRequest } from '../../record/requests/describe-request.js';
import { type Control, concerns, exchange, type Sink } from '../../record/requests/exchange.js';
import { Upload } from '../../record/requests/upload.js';
import type { Scope } from '../../record/scope.js';
import { scopeOfCall } from '../../record/strays.js';
import { refuse } from '../seal/seal.js';
import { type Handler, handlerFor, sinkFor } from './undici-handler.js';

type Options = {
  origin?: string | URL;
  path: string;
  method: string;
  headers?: unknown;
  query?: Record<string, unknown>;
  body?: unknown;
  upgrade?: unknown;
  servername?: string;
};

type Dispatch = (options: Options, handler: Handler) => void;

const waiting = new WeakMap<object, Set<() => void>>();

const BASE_FILE = /[\\/]lib[\\/](dispatcher[\\/])?dispatcher-base\.js$/;
const GLOBAL_DISPATCHERS = [1, 2].map((version) => Symbol.for(`undici.globalDispatcher.${version}`));

/**
 * Every agent, pool and client of one copy of undici inherits `dispatch` from one base class. Patching that catches
 * `undici.request`, custom dispatchers, and a reference to `fetch` that was taken before we loaded.
 */
function patchBase(prototype: object): void {
  patch<Method>(prototype, 'dispatch', {
    apply(target, dispatcher: object, args): unknown {
      const scope = scopeOfCall();
      const [options, handler]: [Options?, Handler?] = [args[0], args[1]];
      const isOurs = scope ? concerns(scope, String(options?.method), String(options?.path)) : processSeal();
      if (!isOurs || !options || !handler) return Reflect.apply(target, dispatcher, args);
      const url = urlOf(options, dispatcher);
      if (scope && url && !options.upgrade && options.method !== 'CONNECT') {
        const send: Dispatch = (...live) => Reflect.apply(target, dispatcher, live);
        awaitedBy(dispatcher, dispatchInRun(scope, url, options, handler, send));
        return true;
      }
      const refusal = refuse(`a ${options.upgrade === 'websocket' ? 'WebSocket ' : ''}connection to ${url?.host}`);
      if (!refusal) return Reflect.apply(target, dispatcher, args);
      queueMicrotask(() => sinkFor(handler, { abort() {} }).sink.fail(refusal));
      return true;
    },
  });
  for (const key of ['close', 'destroy']) {
    patch<Method>(prototype, key, {
      apply(target, dispatcher: object, args): unknown {
        for (const hurry of waiting.get(dispatcher) ?? []) hurry();
        return Reflect.apply(target, dispatcher, args);
      },
    });
  }
}

/** A dispatcher finishes the requests that it has when it is closed, so it must have ours by then. */
function awaitedBy(dispatcher: object, hurry: () => void): void {
  const pending = waiting.get(dispatcher) ?? new Set();
  waiting.set(dispatcher, pending.add(hurry));
  real.setImmediate(() => pending.delete(hurry));
}

function urlOf({ origin, path, query, servername }: Options, dispatcher: object): URL | undefined {
  // A pool or client knows its own origin.
  const own = Object.getOwnPropertySymbols(dispatcher).find((symbol) => symbol.description === 'url');
  const base = String((own && Reflect.get(dispatcher, own)) ?? origin);
  if (!URL.canParse(base)) return undefined;
  const address = String(path).startsWith('/') ? new URL(base).origin + path : path;
  if (!URL.canParse(address, base)) return undefined;
  const url = new URL(address, base);
  // The DNS interceptor puts one of the host's addresses in place of its name.
  if (servername && /^[\d.]+$|^\[/.test(url.hostname)) url.hostname = servername;
  for (const [name, value] of toList(query)) url.searchParams.append(name, value);
  return url;
}

/** Returns a way to have the request dispatched at once. */
function dispatchInRun(scope: Scope, url: URL, options: Options, handler: Handler, dispatch: Dispatch): () => void {
  let control: Control | Upload | undefined;
  const { sink, start, stopped } = sinkFor(handler, {
    abort: (reason) => control?.abort(reason),
    pause: () => control?.pause?.(),
    resume: () => control?.resume?.(),
  });
  const request: WireRequest = { method: options.method, url, headers: toList(options.headers) };
  const sent = { ...options, headers: copyOf(options.headers, request.headers) };
  const send = (arrivals: Sink, body: unknown): Control => {
    const live = handlerFor(handler, arrivals);
    dispatch({ ...sent, body }, live.handler);
    return live.control;
  };
  let begun = false;
  const begin = AsyncResource.bind((): void => {
    if (begun) return;
    begun = true;
    start();
    try {
      if (!stopped()) control = exchangeWith(options.body, scope, request, sink, send);
    } catch (error) {
      sink.fail(error);
    }
  });
  queueMicrotask(begin);
  return () => {
    begin();
    if (control instanceof Upload) control.hurry();
  };
}

/** In the form that they were given in, since not every dispatcher takes every form. An iterator is used up by now. */
function copyOf(headers: unknown, list: HeaderList): unknown {
  if (typeof headers !== 'object' || headers === null) return headers;
  if (Array.isArray(headers)) return [...headers];
  return Symbol.iterator in headers ? toMap(list) : { ...headers };
}

function exchangeWith(
  body: unknown,
  scope: Scope,
  request: WireRequest,
  sink: Sink,
  send: (arrivals: Sink, body: unknown) => Control,
): Control {
  const asGiven = { decoded: false, sink, send: (arrivals: Sink) => send(arrivals, body) };
  const isForm = Object.prototype.toString.call(body) === '[object FormData]';
  if (isForm || body instanceof Blob) {
    const copy = new Response(body instanceof Blob ? body : ownForm(body as FormData)); // Its tag says so.
    const type = headerOf(request.headers, 'content-type') ? null : copy.headers.get('content-type');
    const headers = toList({ 'content-type': type }).concat(request.headers);
    return new Upload(scope, { ...request, headers }, copy.body ?? [], {
      ...asGiven,
      send(arrivals, unused) {
        unused.resume();
        return asGiven.send(arrivals);
      },
    });
  }
  if (!isStreamed(body)) return exchange(scope, { ...request, body: bytesOf(body) }, asGiven);
  // undici gives a stream a length if all of it is in its buffer.
  const { objectMode, ended } = Reflect.get(body, '_readableState') ?? {};
  if (ended && !objectMode && body instanceof Readable) return exchangeWith(drained(body), scope, request, sink, send);
  return new Upload(scope, request, body, { decoded: false, sink, send });
}

function isStreamed(body: unknown): body is AsyncIterable<Uint8Array | string> {
  if (typeof body !== 'object' || body === null || ArrayBuffer.isView(body)) return false;
  return Symbol.asyncIterator in body || Symbol.iterator in body;
}

function drained(body: Readable): Buffer {
  return Buffer.from(body.read() ?? '');
}

/** `undefined` also for what is no body, which undici rejects by itself. */
function bytesOf(body: unknown): WireRequest['body'] {
  if (typeof body === 'string') return body;
  if (ArrayBuffer.isView(body)) return Buffer.from(body.buffer, body.byteOffset, body.byteLength);
  return body instanceof ArrayBuffer ? Buffer.from(body) : undefined;
}

/** Each copy of undici has its own `FormData`, and knows no other. */
function ownForm(form: FormData): FormData {
  const copy = new FormData();
  for (const [name, value] of form) copy.append(name, value);
  return copy;
}

/** Node's own copy of undici, which loads on first use of `Response` and friends. */
export function patchGlobalDispatchers(): void {
  Reflect.get(globalThis, 'Response');
  for (const key of GLOBAL_DISPATCHERS) {
    for (let type = Reflect.get(globalThis, key); type; type = Object.getPrototypeOf(type)) {
      if (Object.hasOwn(type, 'constructor') && /^_?DispatcherBase$/.test(type.constructor.name)) patchBase(type);
    }
  }
}

/** Copies of undici from `node_modules`, loaded already or later. */
export function watchForUndici(): void {
  onModule(BASE_FILE, ({ prototype }: { prototype?: object }) => prototype && patchBase(prototype));
}
