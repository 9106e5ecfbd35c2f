import { settings } from '../config/settings.js';
import { wasSecretQuery } from '../format/redact/earlier-rules.js';
import { Literals } from '../format/redact/literals.js';
import { isSecretQuery } from '../format/redact/names.js';
import { Redactor } from '../format/redact/redactor.js';
import { type Rewriter, rewriteText } from '../format/redact/rewrite.js';
import { rewriteBody } from '../format/redact/rewrite-body.js';
import { rulesOf } from '../format/redact/rules.js';
import { type Run, trajectoryOf } from '../format/run.js';
import { captures } from '../format/trajectory/captures.js';
import { digest } from '../format/trajectory/digest.js';
import type { Body, Step } from '../format/trajectory/run.js';
import { bodyBytes, parseRequestBody } from '../format/wire/body.js';
import { cut } from '../format/wire/chunks.js';
import { type HeaderList, toList, without } from '../format/wire/headers.js';

export type StubOptions = {
  /** The origin to answer at, in place of the recorded ones. */
  origin?: string;
};

/** One recorded HTTP exchange, for a mocking library to serve once. */
export type Stub = {
  method: string;
  origin: string;
  path: string;
  /** Whether a request's query and body are the recorded ones. Any secret fits where the run has a placeholder. */
  matchesQuery(query: Iterable<[string, string]>): boolean;
  matchesBody(body: Buffer, contentType?: string): boolean;
  /** Absent where the connection failed. */
  response?: { status: number; headers: HeaderList; chunks: Buffer[]; dropped: boolean };
};

/** The run's model calls and HTTP requests, in order. Those made inside tools are included, since tools run here. */
export function stubsOf(run: Run, { origin }: StubOptions = {}): Stub[] {
  const { header, steps, placeholders } = trajectoryOf(run);
  const known = new Literals();
  for (const { text } of placeholders) known.add(text, 'secret');
  const redactor = new Redactor(
    settings().redact,
    {
      shows: (value) => placeholders.some(({ text }) => text === value),
      placeholders,
    },
    rulesOf(header),
  );
  const isLeftOut = captures(header, 'request-data') ? isSecretQuery : wasSecretQuery;
  /** Hides what is a placeholder on one side and a secret on the other in the same way. */
  const masked: Rewriter = {
    edits: (text, path) =>
      [...redactor.edits(text, path), ...known.find(text)]
        .map(({ start, end }) => ({ start, end, text: '*' }))
        .sort((a, b) => a.start - b.start),
  };
  const bodyKey = (body: Body | undefined): string => digest(body && rewriteBody(body, masked));
  const queryKey = (query: HeaderList): string =>
    digest(
      query
        .filter(([name, value]) => !isLeftOut(name, value))
        .map(([name, value]) => `${name}=${rewriteText(value, masked, [name])}`)
        .sort(),
    );

  return steps.flatMap((step): Stub[] => {
    const { method, url, query, body } = step.action;
    if (!method || !url) return [];
    const address = new URL(url);
    const stub: Stub = {
      method,
      origin: origin === undefined ? address.origin : new URL(origin).origin,
      path: address.pathname,
      matchesQuery: (given) => queryKey([...given]) === queryKey(toList(query)),
      matchesBody: (bytes, type) =>
        bodyKey(bytes.length > 0 ? parseRequestBody(bytes, type) : undefined) === bodyKey(body),
      response: responseOf(step),
    };
    return [stub];
  });
}

function responseOf({ observation: { status, headers, body, error }, chunks = [] }: Step): Stub['response'] {
  if (status === undefined) return undefined;
  const framing = [
    'content-length',
    'transfer-encoding',
    'connection',
    body && 'compressed' in body ? '' : 'content-encoding',
  ];
  return {
    status,
    headers: without(toList(headers), ...framing),
    chunks: cut(bodyBytes(body), chunks),
    dropped: error !== undefined,
  };
}
