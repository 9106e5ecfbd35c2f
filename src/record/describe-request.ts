import { LIMITS, sizeText } from '../limits.js';
import { recognise } from '../providers/index.js';
import { credentialsIn } from '../redact/credentials.js';
import { isCredentialHeader, isSecretQuery } from '../redact/names.js';
import { type Rewriter, rewriteText } from '../redact/rewrite.js';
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

/** The parts of a request that are behaviour. */
type Sent = Pick<WireRequest, 'method' | 'url' | 'headers'> & {
  model: ReturnType<typeof recognise>;
  query: HeaderList;
  body: Body | undefined;
};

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
  const parameters = url.search ? [...url.searchParams] : [];
  for (const credential of credentialsIn(headers, parameters)) redactor.learnCredential(credential);

  const body = bodyOf(request, run);
  const json = body && 'json' in body ? body.json : undefined;
  const model = method === 'POST' && isObject(json) ? recognise(url, json) : undefined;

  const query = parameters.filter(
    ([name, value]) => !isSecretQuery(name, model ? '' : value) && !QUERY_NOISE.test(name),
  );
  const sent: Sent = { method, url, model, query, headers: behaviouralHeaders(headers, !model), body };
  const action = redactor.repeated(actionOf(sent)) ?? redactor.apply('agent', (rewriter) => actionOf(sent, rewriter));
  return { role: model ? 'model' : 'http', action };
}

/** With no rewriter, the action as it was sent. */
function actionOf({ method, url, model, query, headers, body }: Sent, rewriter?: Rewriter): Action {
  const text = (value: string, keys?: string[]): string => (rewriter ? rewriteText(value, rewriter, keys) : value);
  const map = (list: HeaderList): HeaderMap => toMap(list.map(([name, value]) => [text(name), text(value, [name])]));
  const path = text(url.pathname);
  const action: Action = { name: model ? text(model.endpoint.model ?? model.provider.api) : `${method} ${path}` };
  if (model) {
    action.api = model.provider.api;
    action.model = model.endpoint.model && text(model.endpoint.model);
  }
  action.method = method;
  action.url = text(url.origin) + path;
  action.path = model?.endpoint.path ?? path;
  if (query.length > 0) action.query = map(query);
  if (headers.length > 0) action.headers = map(headers);
  if (body) action.body = rewriter ? rewriteBody(body, rewriter) : body;
  return action;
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
