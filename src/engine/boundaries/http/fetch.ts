import { captures } from '../../../format/trajectory/captures.js';
import { type HeaderList, headerOf, without } from '../../../format/wire/headers.js';
import { patch } from '../../../platform/patch.js';
import type { WireRequest } from '../../record/requests/describe-request.js';
import { concerns } from '../../record/requests/exchange.js';
import type { Scope } from '../../record/scope.js';
import { scopeOfCall } from '../../record/strays.js';
import { lockedAsLive, noteIfMutable } from './fetch-headers.js';
import { fetchOnce, type Hop } from './fetch-once.js';

type Input = Parameters<typeof fetch>[0];

const MAX_REDIRECTS = 20;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);

export function patchFetch(): void {
  patch<typeof fetch>(globalThis, 'fetch', {
    apply(target, self, args): unknown {
      const scope = scopeOfCall();
      const [input, init] = args;
      const url = scope && urlOf(input);
      const method = String(init?.method ?? input?.method ?? 'GET');
      if (!scope || !url || !concerns(scope, method.toUpperCase(), url.pathname))
        return Reflect.apply(target, self, args);
      return fetchInRun(scope, (...hop) => Reflect.apply(target, self, hop), url, input, init ?? {});
    },
  });
}

/** `undefined` for what needs no network, or what `fetch` will reject by itself. */
function urlOf(input: Input): URL | undefined {
  try {
    const url = new URL(typeof input === 'object' && 'url' in input ? input.url : input);
    return url.protocol === 'http:' || url.protocol === 'https:' ? url : undefined;
  } catch {
    return undefined;
  }
}

/** Each hop of a redirect is a step, as it is for every other transport, so any of them can replay the run. */
async function fetchInRun(
  scope: Scope,
  native: typeof fetch,
  url: URL,
  input: Input,
  init: RequestInit,
): Promise<Response> {
  const isPlain =
    (typeof input === 'string' || input instanceof URL) &&
    !(init instanceof Request) &&
    (init.body == null || typeof init.body === 'string');
  const full = isPlain ? undefined : new Request(input, init);
  const signal = init.signal ?? full?.signal;
  const mode = init.redirect ?? full?.redirect ?? 'follow';
  // A release without `tokens` read every body first, and so followed a redirect even with a stream.
  const readsStreams = !captures(scope.run.header, 'tokens');
  const bytes =
    full && (readsStreams && full.body ? full.arrayBuffer().then((all) => Buffer.from(all)) : bytesOf(full));
  let stream = bytes ? undefined : (full?.body ?? undefined);
  let request: WireRequest = full
    ? { method: full.method, url, headers: [...full.headers], body: await bytes }
    : fromInit(url, init);

  for (let hops = 0; ; hops++) {
    signal?.throwIfAborted();
    const { method, headers, body } = request;
    const first = hops === 0;
    const live: Hop['live'] = async (abort, streamed) =>
      noteIfMutable(
        scope.run,
        await native(first ? input : request.url, {
          ...init,
          ...(!(first && isPlain) && { method, headers, body }),
          ...(streamed && { body: streamed, duplex: 'half' }),
          signal: abort,
          redirect: 'manual',
        }),
      );
    const response = await fetchOnce(scope, { request, stream, live, signal, redirected: !first });
    const location = REDIRECTS.has(response.status) && mode !== 'manual' ? response.headers.get('location') : null;
    if (location === null) return lockedAsLive(scope.run, response);
    await response.body?.cancel();
    if (mode === 'error') throw failed('unexpected redirect');
    if (hops === MAX_REDIRECTS) throw failed('redirect count exceeded');
    // A stream cannot be sent again.
    if (stream && response.status !== 303) throw failed('');
    stream = undefined;
    request = redirect(request, response.status, location);
  }
}

function failed(reason: string): TypeError {
  return new TypeError('fetch failed', { cause: new Error(reason) });
}

function fromInit(url: URL, { method = 'GET', headers, body }: RequestInit): WireRequest {
  const list: HeaderList = [...(headers instanceof Headers ? headers : new Headers(headers))];
  if (typeof body !== 'string') return { method: normalised(method), url, headers: list };
  if (headerOf(list, 'content-type') === undefined) list.push(['content-type', 'text/plain;charset=UTF-8']);
  return { method: normalised(method), url, headers: list, body };
}

function normalised(method: string): string {
  return /^(delete|get|head|options|post|put)$/i.test(method) ? method.toUpperCase() : method;
}

/** The body, unless it was made from a stream. Only the `no-cors` mode tells the two apart, by refusing a stream. */
function bytesOf(request: Request): Promise<Buffer | undefined> | undefined {
  if (!request.body) return Promise.resolve(undefined);
  try {
    const readable = new Request(request, { method: 'POST', mode: 'no-cors' });
    return readable.arrayBuffer().then((bytes) => Buffer.from(bytes));
  } catch {
    return undefined;
  }
}

/** The next request, by the rules of the Fetch standard. */
function redirect(request: WireRequest, status: number, location: string): WireRequest {
  const url = URL.canParse(location, request.url.href) ? new URL(location, request.url) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) throw failed('URL scheme must be a HTTP(S) scheme');
  const sameOrigin = url.origin === request.url.origin;
  const headers = sameOrigin
    ? request.headers
    : without(request.headers, 'authorization', 'proxy-authorization', 'cookie', 'host');
  const becomesGet = status === 303 ? request.method !== 'HEAD' : status < 303 && request.method === 'POST';
  if (!becomesGet) return { ...request, url, headers };
  const content = ['type', 'length', 'encoding', 'language', 'location'].map((name) => `content-${name}`);
  return { method: 'GET', url, headers: without(headers, ...content) };
}
