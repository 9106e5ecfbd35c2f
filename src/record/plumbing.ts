import { wildcards } from '../patterns.js';
import { PLACEHOLDER_CREDENTIAL } from '../replay/credentials.js';
import { headerOf } from '../wire/headers.js';
import type { WireRequest } from './describe-request.js';

/** What a replay answers in place of the real service. */
export type StockAnswer = { status: number; type: string; body: string };

const TELEMETRY_PATH =
  /\/v1\/(traces|logs|metrics|traces\/ingest)$|^\/v0\.\d\/traces$|^\/api\/\d+\/envelope\/?$|^\/api\/public\/ingestion$/;
const TELEMETRY_HOST = /(^|\.)api\.smith\.langchain\.com$/;
const METADATA_HOST =
  /^(169\.254\.(169\.254|170\.\d+)|\[fd00:ec2::\w+\]|metadata\.google\.internal\.?|portal\.sso\..*\.amazonaws\.com)$/;
const METADATA_PATH = /^\/(latest\/(api\/token|meta-data\/)|computeMetadata\/v1\/|metadata\/identity\/oauth2\/)/;
const FAR_FUTURE = '2999-01-01T00:00:00Z';

/**
 * Recognises traffic that is no behaviour of the agent: telemetry exports and credential refreshes. They come and
 * go with the machine and its caches, so they are never recorded, and a replay answers them itself.
 */
export function plumbingAnswer(request: WireRequest, ignoreHosts: string[] | undefined): StockAnswer | undefined {
  const { method, url, body = '' } = request;
  const json = (value: object): StockAnswer => ({ status: 200, type: 'application/json', body: JSON.stringify(value) });
  const ignored = wildcards(ignoreHosts);
  if (ignored(url.hostname) || ignored(url.host) || TELEMETRY_HOST.test(url.hostname)) return json({});
  if (method === 'POST' && TELEMETRY_PATH.test(url.pathname) && !isAppData(request)) {
    return headerOf(request.headers, 'content-type')?.includes('protobuf')
      ? { status: 200, type: 'application/x-protobuf', body: '' }
      : json({});
  }

  const token = { access_token: PLACEHOLDER_CREDENTIAL, token_type: 'Bearer', expires_in: 3600 };
  const aws = { AccessKeyId: PLACEHOLDER_CREDENTIAL, SecretAccessKey: PLACEHOLDER_CREDENTIAL, Expiration: FAR_FUTURE };
  const container = process.env.AWS_CONTAINER_CREDENTIALS_FULL_URI;
  if (METADATA_HOST.test(url.hostname) || METADATA_PATH.test(url.pathname) || url.href === container) {
    return json({ ...token, ...aws, Token: PLACEHOLDER_CREDENTIAL });
  }
  if (method !== 'POST' || body.length > 32_768) return undefined;
  const text = body.toString();
  if (!text.includes('grant_type') && !text.includes('Action=')) return undefined;
  if (/(^|&)grant_type=(?!authorization_code)|^\{[^[{]*(?<!\\)"grant_type"\s*:/.test(text)) return json(token);
  const action = /(?:^|&)Action=(AssumeRole\w*|GetSessionToken)(?:&|$)/.exec(text)?.[1];
  if (!action) return undefined;
  const fields = Object.entries({ ...aws, SessionToken: PLACEHOLDER_CREDENTIAL }).map(
    ([name, value]) => `<${name}>${value}</${name}>`,
  );
  const result = `<${action}Result><Credentials>${fields.join('')}</Credentials></${action}Result>`;
  return { status: 200, type: 'text/xml', body: `<${action}Response>${result}</${action}Response>` };
}

/** An app may have a `/v1/metrics` of its own. What an OTLP exporter sends there is protobuf, or JSON of one shape. */
function isAppData({ url, body = '' }: WireRequest): boolean {
  return (
    /\/v1\/(logs|metrics)$/.test(url.pathname) &&
    /^\s*(\[|\{\s*"(?!resource(Logs|Metrics)"))/.test(body.slice(0, 64).toString())
  );
}
