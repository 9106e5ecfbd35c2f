import { captures } from '../../../format/trajectory/captures.js';
import { decompress } from '../../../format/wire/compression.js';
import { headerOf } from '../../../format/wire/headers.js';
import { wildcards } from '../../../platform/patterns.js';
import { PLACEHOLDER_CREDENTIAL } from '../../../platform/placeholder-credential.js';
import type { ActiveRun } from '../active-run.js';
import type { WireRequest } from './describe-request.js';
import { parametersOf } from './tokens.js';

/** What a replay answers in place of the real service. */
export type StockAnswer = { status: number; type: string; body: string };

/** `stock` is for a replay that has no recorded answer. `doubt` is what it then lists as unchecked. */
export type Plumbing = { kind: 'export' | 'token'; stock: StockAnswer; doubt?: string };

/** A path alone proves nothing, since an app may have a `/v1/metrics` of its own. */
const EXPORTS: { path: RegExp; proof(request: WireRequest): boolean }[] = [
  { path: /\/v1\/(traces|logs|metrics)$/, proof: isOtlp },
  { path: /\/v1\/traces\/ingest$/, proof: (request) => /traces=/.test(headerOf(request.headers, 'openai-beta') ?? '') },
  { path: /^\/v0\.\d\/traces$/, proof: (request) => hasHeader(request, /^(x-)?datadog-/i) },
  { path: /^\/api\/\d+\/envelope\/?$/, proof: (request) => /^\{.*"(sent_at|dsn|sdk)":/.test(startOf(request)) },
  { path: /^\/api\/public\/ingestion$/, proof: (request) => hasHeader(request, /^x-langfuse-/i) },
];
const LANGSMITH_HOST = /(^|\.)api\.smith\.langchain\.com$/;
/** Its other paths serve prompts and data sets, which the agent uses. */
const LANGSMITH_TRACING = /^(\/api\/v1)?\/(info$|otel\/|runs(\/(batch|multipart|[\da-f-]{36}))?$)/;

const METADATA_HOST =
  /^(169\.254\.(169\.254|170\.\d+)|\[fd00:ec2::\w+\]|metadata\.google\.internal\.?|portal\.sso\..*\.amazonaws\.com)$/;
const METADATA_PATH = /^\/(latest\/(api\/token|meta-data\/)|computeMetadata\/v1\/|metadata\/identity\/oauth2\/)/;
/** The grants that a client repeats whenever its token has expired. An authorization code is used once, by design. */
const RENEWING_GRANT = /^(client_credentials|refresh_token|password|urn:ietf:params:oauth:grant-type:(?!device).+)$/;
const STS_ACTION = /^(AssumeRole\w*|GetSessionToken)$/;

const TOKEN = { access_token: PLACEHOLDER_CREDENTIAL, token_type: 'Bearer', expires_in: 3600 };
const AWS_KEYS = {
  AccessKeyId: PLACEHOLDER_CREDENTIAL,
  SecretAccessKey: PLACEHOLDER_CREDENTIAL,
  Expiration: '2999-01-01T00:00:00Z',
};

/**
 * Recognises traffic that is no behaviour of the agent: telemetry exports and credential refreshes. They come and go
 * with the machine and its caches, so they are no steps.
 */
export function plumbingOf(request: WireRequest, { config, header }: ActiveRun): Plumbing | undefined {
  return (
    ignoredHost(request, config['ignore-hosts']) ??
    telemetry(request) ??
    token(request) ??
    (captures(header, 'tokens') ? undefined : leftOutByOldRuns(request))
  );
}

function ignoredHost(request: WireRequest, hosts: string[] | undefined): Plumbing | undefined {
  const ignored = wildcards(hosts);
  if (!ignored(request.url.hostname) && !ignored(request.url.host)) return undefined;
  const doubt = madeUp(request, 'Take its host out of ignore-hosts, or make the request in a tool().');
  return { kind: 'export', stock: json({}), doubt: request.method === 'GET' ? doubt : undefined };
}

function telemetry(request: WireRequest): Plumbing | undefined {
  const { method, url, headers } = request;
  const isExport = LANGSMITH_HOST.test(url.hostname)
    ? LANGSMITH_TRACING.test(url.pathname) && (method !== 'GET' || url.pathname.endsWith('/info'))
    : method === 'POST' && EXPORTS.some(({ path, proof }) => path.test(url.pathname) && proof(request));
  if (!isExport) return undefined;
  const isProtobuf = headerOf(headers, 'content-type')?.includes('protobuf');
  return { kind: 'export', stock: isProtobuf ? { status: 200, type: 'application/x-protobuf', body: '' } : json({}) };
}

function token(request: WireRequest): Plumbing | undefined {
  const stock = stockToken(request);
  const next = 'The token was cached while recording, or the request is new. Record the run in a fresh process.';
  return stock && { kind: 'token', stock, doubt: madeUp(request, next) };
}

function stockToken(request: WireRequest): StockAnswer | undefined {
  const { method, url, body = '' } = request;
  const container = process.env.AWS_CONTAINER_CREDENTIALS_FULL_URI;
  if (METADATA_HOST.test(url.hostname) || METADATA_PATH.test(url.pathname) || url.href === container)
    return json({ ...TOKEN, ...AWS_KEYS, Token: PLACEHOLDER_CREDENTIAL });
  if (method !== 'POST' || body.length > 32_768) return undefined;
  if (!body.includes('grant_type') && !body.includes('Action=')) return undefined;
  const { grant_type: grant = '', Action: action = '' } = parametersOf(request);
  if (RENEWING_GRANT.test(grant)) return json(TOKEN);
  if (!STS_ACTION.test(action)) return undefined;
  const fields = Object.entries({ ...AWS_KEYS, SessionToken: PLACEHOLDER_CREDENTIAL }).map(
    ([name, value]) => `<${name}>${value}</${name}>`,
  );
  const result = `<${action}Result><Credentials>${fields.join('')}</Credentials></${action}Result>`;
  return { status: 200, type: 'text/xml', body: `<${action}Response>${result}</${action}Response>` };
}

/** Releases without `tokens` went by looks alone, so their runs have no step for these. */
function leftOutByOldRuns(request: WireRequest): Plumbing | undefined {
  const { method, url, body = '' } = request;
  const doubt = madeUp(request, 'An earlier release left it out of the run. Record the run again.');
  const isAppData = /\/v1\/(logs|metrics)$/.test(url.pathname) && /^\s*(\[|\{\s*")/.test(body.slice(0, 64).toString());
  const hasExportPath = method === 'POST' && !isAppData && EXPORTS.some(({ path }) => path.test(url.pathname));
  if (hasExportPath || LANGSMITH_HOST.test(url.hostname)) return { kind: 'export', stock: json({}), doubt };
  const grant = /(^|&)grant_type=(?!authorization_code)|^\{[^[{]*(?<!\\)"grant_type"\s*:/;
  const hasGrant = method === 'POST' && body.length <= 32_768 && grant.test(body.toString());
  return hasGrant ? { kind: 'token', stock: json(TOKEN), doubt } : undefined;
}

/** In protobuf or in JSON, an export starts with its list of resources. */
function isOtlp(request: WireRequest): boolean {
  const isProtobuf = headerOf(request.headers, 'content-type') === 'application/x-protobuf';
  return (isProtobuf ? /^(\n|$)/ : /^\s*\{\s*("resource(Spans|Logs|Metrics)"|\})/).test(startOf(request));
}

function startOf({ body = '', headers }: WireRequest): string {
  const encoding = headerOf(headers, 'content-encoding');
  const plain = (encoding && decompress(Buffer.from(body), encoding)) || body;
  return plain.slice(0, 1024).toString();
}

function hasHeader({ headers }: WireRequest, name: RegExp): boolean {
  return headers.some(([other]) => name.test(other));
}

function madeUp({ method, url }: WireRequest, next: string): string {
  return `The run has no answer to ${method} ${url.pathname}, so the replay made one up. ${next}`;
}

function json(value: object): StockAnswer {
  return { status: 200, type: 'application/json', body: JSON.stringify(value) };
}
