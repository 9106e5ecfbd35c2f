import type { Run } from '../format/run.js';
import { toList, toMap } from '../format/wire/headers.js';
import { isObject } from '../platform/json.js';
import { type Stub, type StubOptions, stubsOf } from './stubs.js';

/** What `nock.define` takes. */
export type Definition = {
  scope: string;
  method: string;
  /** A function, which nock takes here although its types do not say so. */
  path: string | RegExp;
  body: (this: { headers?: Record<string, unknown> }, body: unknown) => boolean;
  status: number;
  rawHeaders: Record<string, string | string[]>;
  response: string;
  responseIsBinary: boolean;
};

/**
 * A run's HTTP exchanges for `nock.define`. Each answers once, and only the request that it recorded. nock has no
 * definition for a failed connection, so such a step is left out, and nock fails the request as unmatched.
 *
 * @example nock.define(toDefinitions(await loadRun('latest')));
 */
export function toDefinitions(run: Run, options?: StubOptions): Definition[] {
  return stubsOf(run, options).flatMap((stub) => {
    if (!stub.response) return [];
    const { status, headers, chunks } = stub.response;
    const isPath = (uri: string): boolean => {
      const url = new URL(uri, stub.origin);
      return url.pathname === stub.path && stub.matchesQuery(url.searchParams);
    };
    const definition: Definition = {
      scope: stub.origin,
      method: stub.method,
      path: isPath as unknown as RegExp, // See the type.
      body(body) {
        return matches(stub, body, String(this?.headers?.['content-type'] ?? ''));
      },
      status,
      rawHeaders: toMap(headers),
      // As hex, because nock would parse text that is JSON and write it out again in its own way.
      response: Buffer.concat(chunks).toString('hex'),
      responseIsBinary: true,
    };
    return [definition];
  });
}

/** nock hands over JSON and forms parsed, and bytes as hex. */
function matches(stub: Stub, body: unknown, type: string): boolean {
  if (typeof body !== 'string') {
    const form = isObject(body) ? String(new URLSearchParams(toList(body))) : '';
    return [JSON.stringify(body), form].some((text) => stub.matchesBody(Buffer.from(text)));
  }
  const forms = [Buffer.from(body), ...(/^([\da-f]{2})+$/.test(body) ? [Buffer.from(body, 'hex')] : [])];
  return forms.some((bytes) => {
    const boundary = /^--(\S+)\r\n/.exec(bytes.toString('latin1', 0, 200))?.[1];
    return stub.matchesBody(bytes, boundary ? `multipart/form-data; boundary=${boundary}` : type);
  });
}
