import { type HttpHandler, http } from 'msw';
import type { Run } from '../format/run.js';
import { hasNoBody } from '../format/wire/response.js';
import { escapeRegExp } from '../platform/patterns.js';
import { type Stub, type StubOptions, stubsOf } from './stubs.js';

/**
 * A run's HTTP exchanges as msw handlers. Each answers once, and only the request that it recorded; any other is
 * left to your other handlers.
 *
 * @example server.use(...toHandlers(await loadRun('latest')));
 */
export function toHandlers(run: Run, options?: StubOptions): HttpHandler[] {
  const unused = new Set(stubsOf(run, options));
  const addresses = new Set([...unused].map(({ origin, path }) => origin + path));
  return [...addresses].map((address) =>
    http.all(new RegExp(`^${escapeRegExp(address)}$`), async ({ request }) => {
      const body = Buffer.from(await request.clone().arrayBuffer());
      const type = request.headers.get('content-type') ?? undefined;
      const { searchParams } = new URL(request.url);
      const stub = [...unused].find(
        (other) =>
          other.origin + other.path === address &&
          other.method === request.method &&
          other.matchesQuery(searchParams) &&
          other.matchesBody(body, type),
      );
      return stub && unused.delete(stub) ? respond(stub) : undefined;
    }),
  );
}

function respond({ response }: Stub): Response {
  if (!response) return Response.error();
  const { status, headers, dropped } = response;
  const chunks = response.chunks.values();
  const body = new ReadableStream({
    pull(controller) {
      const { done, value } = chunks.next();
      if (!done) controller.enqueue(new Uint8Array(value));
      else if (dropped) controller.error(new TypeError('terminated'));
      else controller.close();
    },
  });
  return new Response(hasNoBody(status) ? null : body, { status, headers });
}
