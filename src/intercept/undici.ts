import type { WireRequest } from '../record/describe-request.js';
import { type Control, concerns, exchange } from '../record/exchange.js';
import type { Scope } from '../record/scope.js';
import { scopeOfCall } from '../record/strays.js';
import { headerOf, toList } from '../wire/headers.js';
import { onModule } from './modules.js';
import { type Method, patch } from './patch.js';
import { refuse } from './seal.js';
import { type Handler, handlerFor, sinkFor } from './undici-handler.js';

type Options = {
  origin?: string | URL;
  path: string;
  method: string;
  headers?: unknown;
  query?: Record<string, unknown>;
  body?: unknown;
  upgrade?: unknown;
};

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
      if (!scope || !options || !handler || !concerns(scope, options.method, String(options.path))) {
        return Reflect.apply(target, dispatcher, args);
      }
      const url = urlOf(options, dispatcher);
      if (url && !options.upgrade && options.method !== 'CONNECT') {
        dispatchInRun(scope, url, options, handler, (...live) => Reflect.apply(target, dispatcher, live));
        return true;
      }
      const refusal = refuse(`a ${options.upgrade === 'websocket' ? 'WebSocket ' : ''}connection to ${url?.host}`);
      if (!refusal) return Reflect.apply(target, dispatcher, args);
      queueMicrotask(() => sinkFor(handler, { abort() {} }).sink.fail(refusal));
      return true;
    },
  });
}

function urlOf({ origin, path, query }: Options, dispatcher: object): URL | undefined {
  // A pool or client knows its own origin.
  const own = Object.getOwnPropertySymbols(dispatcher).find((symbol) => symbol.description === 'url');
  const base = String((own && Reflect.get(dispatcher, own)) ?? origin);
  if (!URL.canParse(base)) return undefined;
  const url = new URL(path?.startsWith('/') ? new URL(base).origin + path : path, base);
  for (const [name, value] of toList(query)) url.searchParams.append(name, value);
  return url;
}

function dispatchInRun(
  scope: Scope,
  url: URL,
  options: Options,
  handler: Handler,
  dispatch: (options: Options, handler: Handler) => void,
): void {
  let control: Control | undefined;
  const { sink, start, stopped } = sinkFor(handler, {
    abort: (reason) => control?.abort(reason),
    pause: () => control?.pause?.(),
    resume: () => control?.resume?.(),
  });
  const begin = (request: WireRequest): void => {
    if (stopped()) return;
    const headers = request.headers.flat();
    control = exchange(scope, request, {
      decoded: false,
      sink,
      send(arrivals) {
        const live = handlerFor(handler, arrivals);
        dispatch({ ...options, headers, body: request.body ?? null }, live.handler);
        return live.control;
      },
    });
  };
  const request: WireRequest = { method: options.method, url, headers: toList(options.headers) };
  queueMicrotask(() => {
    start();
    withBody(request, options.body).then(begin).catch(sink.fail);
  });
}

async function withBody(request: WireRequest, body: unknown): Promise<WireRequest> {
  if (body == null) return request;
  if (typeof body === 'string' || Buffer.isBuffer(body)) return { ...request, body };
  if (ArrayBuffer.isView(body)) return { ...request, body: Buffer.from(body.buffer, body.byteOffset, body.byteLength) };
  if (body instanceof ArrayBuffer) return { ...request, body: Buffer.from(body) };
  const isForm = Object.prototype.toString.call(body) === '[object FormData]';
  if (isForm || body instanceof Blob) {
    const response = new Response(body instanceof Blob ? body : ownForm(body as FormData)); // Its tag says so.
    const type = headerOf(request.headers, 'content-type') ? null : response.headers.get('content-type');
    const headers = toList({ 'content-type': type }).concat(request.headers);
    return { ...request, headers, body: Buffer.from(await response.arrayBuffer()) };
  }
  const chunks: Buffer[] = [];
  for await (const chunk of body as AsyncIterable<Buffer | string>) chunks.push(Buffer.from(chunk)); // Anything else throws here.
  return { ...request, body: Buffer.concat(chunks) };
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
