import { subscribe } from 'node:diagnostics_channel';
import { errorMonitor } from 'node:events';
import type { ClientRequest, IncomingMessage } from 'node:http';
import { credentialsIn, isBeyondDoubt } from '../../../format/redact/credentials.js';
import { toList } from '../../../format/wire/headers.js';
import { serverAttributes } from '../../../telemetry/model-attributes.js';
import { activeSpan, TracedSpan } from '../../../telemetry/span.js';
import { concerns } from '../../record/requests/exchange.js';
import { activeScope } from '../../record/scope.js';

type UndiciEvent = {
  request: { method: string; origin: string; path: string; headers: unknown };
  response?: { statusCode: number };
  error?: unknown;
};

const spans = new WeakMap<object, TracedSpan>();

/** The host's own HTTP instrumentation may trace the same request, so it is not given this span. */
function start(
  request: object,
  method: string,
  origin: string,
  path: string,
  headers: unknown,
): TracedSpan | undefined {
  const scope = activeScope();
  if (!scope?.inner || concerns(scope, method, path)) return undefined;
  scope.run.guard(() => {
    // The agent may have handed the tool its key, or fetched it in an earlier step.
    const query = [...new URLSearchParams(/\?.*/s.exec(path)?.[0])];
    for (const credential of credentialsIn(toList(headers), query).filter(isBeyondDoubt))
      scope.run.redactor.learnCredential(credential);
  });
  const attributes = {
    'http.request.method': method,
    'url.full': origin + path.replace(/\?.*/s, ''),
    ...serverAttributes(origin),
  };
  const parent = activeSpan();
  const span = scope.run.guard(() => new TracedSpan(method, { kind: 'client', attributes, host: null, parent }));
  if (span) spans.set(request, span);
  return span;
}

function answered(span: TracedSpan | undefined, status = 0): void {
  span
    ?.set({ 'http.response.status_code': status })
    .setStatus(status < 400 ? 'ok' : 'error', status < 400 ? undefined : `HTTP ${status}`)
    .end();
}

/** HTTP requests inside a tool are no steps, but each gets a span, which is what tells a dependency's health. */
export function watchToolTraffic(): void {
  const on = <Event>(channel: string, listener: (event: Event) => unknown): void =>
    subscribe(channel, (event) => listener(event as Event)); // As Node documents them.
  on<UndiciEvent>('undici:request:create', ({ request }) =>
    start(request, request.method, String(request.origin), request.path, request.headers),
  );
  on<UndiciEvent>('undici:request:headers', ({ request, response }) =>
    answered(spans.get(request), response?.statusCode),
  );
  on<UndiciEvent>('undici:request:error', ({ request, error }) => spans.get(request)?.fail(error).end());
  on<{ request: ClientRequest }>('http.client.request.start', ({ request }) => {
    const span = start(
      request,
      request.method,
      `${request.protocol}//${request.getHeader('host') ?? request.host}`,
      request.path,
      request.getHeaders(),
    );
    if (span) request.once(errorMonitor, (error) => span.fail(error).end());
  });
  on<{ request: ClientRequest; response: IncomingMessage }>('http.client.response.finish', ({ request, response }) =>
    answered(spans.get(request), response.statusCode),
  );
}
