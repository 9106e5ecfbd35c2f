import { LIMITS, sizeText } from '../limits.js';
import { recognise } from '../providers/index.js';
import { isCredentialHeader, isSecretQuery } from '../redact/names.js';
import { rewriteText } from '../redact/rewrite.js';
import { rewriteBody } from '../redact/rewrite-body.js';
import { remembered } from '../remembered.js';
import { isObject } from '../trajectory/json.js';
import type { Action, Body, HeaderMap, Role } from '../trajectory/run.js';
import { parseRequestBody } from '../wire/body.js';
import { decompress, holdsTooMuch, isCompressed } from '../wire/compression.js';
import { type HeaderList, headerOf, lowerCased, toMap } from '../wire/headers.js';
import type { ActiveRun } from './active-run.js';

export type WireRequest = { method: string; url: URL; headers: HeaderList; body?: string | Buffer };
export type Describer = Pick<ActiveRun, 'redactor' | 'content' | 'cannotStore'>;

/** Set by transports, SDKs, tracers and the environment. They differ between machines while the behaviour does not. */
const NOISE = new RegExp(
  `^(${[
    ':.*|host|connection|keep-alive|te|expect|transfer-encoding|content-(length|encoding|md5)|accept-encoding',
    '(x-(amz-|ms-)?)?(user-?agent|date)|sec-fetch-.*|proxy-.*|x-stainless-.*|x-goog-(api-client|user-project)',
    'traceparent|tracestate|baggage|b3|x-b3-.*|uber-trace-id|sentry-trace|newrelic|x-datadog-.*|elastic-apm-.*',
    'x-amzn-trace-id|x-cloud-trace-context|langsmith-trace|request-context|amz-sdk-.*|x-amz-(content-sha256|checksum-.*)',
    '.*(request|correlation)-?id|.*idempotency.*|.*-(timestamp|nonce)|openai-(organization|project)',
  ].join('|')})$`,
);
const isNoise = remembered((name) => NOISE.test(name));
const DEFAULTS = new Map([
  ['accept', '*/*'],
  ['accept-language', '*'],
]);
const QUERY_NOISE = /^x-(amz|goog)-(date|expires|signedheaders|algorithm)$/i;

/** A request as it is stored and matched. Credentials are left out, so a replay needs none. */
export function describeRequest(request: WireRequest, run: Describer): { role: Role; action: Action } {
  const { method, url } = request;
  const { redactor } = run;
  const headers = lowerCased(request.headers);
  for (const [name, value] of headers) if (isCredentialHeader(name)) learnCredentials(name, value, run);
  const parameters = url.search ? [...url.searchParams] : [];
  for (const [name, value] of parameters) if (isSecretQuery(name, value)) redactor.learnCredential(value);

  const parsed = bodyOf(request, run);
  const json = parsed && 'json' in parsed ? parsed.json : undefined;
  const model = method === 'POST' && isObject(json) ? recognise(url, json) : undefined;

  return redactor.apply('agent', (rewriter) => {
    const text = (value: string): string => rewriteText(value, rewriter);
    const map = (list: HeaderList): HeaderMap | undefined =>
      list.length > 0
        ? toMap(list.map(([name, value]) => [text(name), rewriteText(value, rewriter, [name])]))
        : undefined;
    const fullPath = text(url.pathname);
    const query = map(
      parameters.filter(([name, value]) => !isSecretQuery(name, model ? '' : value) && !QUERY_NOISE.test(name)),
    );
    const action: Action = {
      name: model ? text(model.endpoint.model ?? model.provider.api) : `${method} ${fullPath}`,
      ...(model && { api: model.provider.api, model: model.endpoint.model && text(model.endpoint.model) }),
      method,
      url: text(url.origin) + fullPath,
      path: model?.endpoint.path ?? fullPath,
      query,
      headers: map(behaviouralHeaders(headers, !model)),
      body: parsed && rewriteBody(parsed, rewriter),
    };
    return { role: model ? 'model' : 'http', action };
  });
}

function learnCredentials(name: string, value: string, { redactor }: Describer): void {
  const secrets =
    name === 'cookie' ? value.split(/; */).map((cookie) => cookie.slice(cookie.indexOf('=') + 1)) : [value];
  for (const secret of secrets) redactor.learnCredential(secret.replace(/^\w+ /, ''));
}

function bodyOf({ body, headers, url }: WireRequest, run: Describer): Body | undefined {
  if (body === undefined || body.length === 0) return undefined;
  const encoding = headerOf(headers, 'content-encoding');
  const content = (isCompressed(encoding) && decompress(Buffer.from(body), encoding)) || body;
  if (
    content.length > LIMITS.body ||
    (content === body && isCompressed(encoding) && holdsTooMuch(Buffer.from(body), encoding))
  ) {
    run.cannotStore(
      `The body of a request to ${url.host} is larger than ${sizeText(LIMITS.body)}, so it is neither stored nor compared.`,
    );
    return { text: '<oversized body>' };
  }
  const name = url.pathname.slice(-24);
  return parseRequestBody(content, headerOf(headers, 'content-type'), (text) => run.content.parse(name, text));
}

/** An idempotency key is new each time, but whether a payment has one matters. A model SDK adds its own on retries. */
function behaviouralHeaders(headers: HeaderList, keepsIdempotency: boolean): HeaderList {
  const keys = headers.filter(([name]) => keepsIdempotency && name.endsWith('idempotency-key'));
  return headers
    .filter(([name, value]) => !isNoise(name) && !isCredentialHeader(name) && DEFAULTS.get(name) !== value)
    .map(([name, value]): [string, string] => [name, name === 'content-type' ? value.replace(/\s*;.*/s, '') : value])
    .concat(keys.map(([name]): [string, string] => [name, '*']))
    .sort(([a], [b]) => (a < b ? -1 : Number(a > b)));
}
