import { remembered } from '../../../platform/remembered.js';

/** Headers that nobody's code chooses. They differ between machines and versions while the behaviour does not. */
const SET_BY = {
  transports:
    ':.*|connection|keep-alive|te|expect|transfer-encoding|content-(length|encoding)|accept-encoding|sec-fetch-.*|' +
    'proxy-(authorization|connection)|sec-websocket-key',
  sdks:
    'x-stainless-.*|x-(amz-|ms-)?user-?agent|x-goog-(api-client|user-project|gcs-idempotency-token)|amz-sdk-.*|' +
    'x-stripe-client-.*',
  signers: '(x-(amz|ms)-)?date|x-amz-security-token',
  // These would also let a guess at a secret in the body be checked.
  checksums:
    'content-md5|(content-|repr-)?digest|x-(amz|ms)-content-sha256|x-amz-(sdk-)?checksum-.*|x-goog-hash|x-bz-content-sha1',
  tracers:
    'traceparent|tracestate|baggage|b3|x-b3-.*|uber-trace-id|sentry-trace|newrelic|x-datadog-.*|elastic-apm-.*|' +
    'x-amzn-trace-id|x-cloud-trace-context|langsmith-trace|request-context|(x-)?(ms-)?(client-)?(request|correlation)-?id',
};
const NOISE = new RegExp(`^(${Object.values(SET_BY).join('|')})$`);
const isNoise = remembered((name) => NOISE.test(name));
const DEFAULTS = new Map([
  ['accept', '*/*'],
  ['accept-language', '*'],
]);
const HTTP_CLIENTS = /^(node|undici|axios|got|ky|superagent|needle|bun|deno|next\.js|mozilla|curl|python)\b/i;
const SIGNER_QUERY = /^x-(amz|goog)-(date|signedheaders|algorithm|security-token)$/i;
const LOAD_BALANCER_COOKIE = /^(__cf_bm|_cfuvid|__cflb|cf_clearance|AWSALB\w*|AWSELB\w*|ARRAffinity\w*|GCLB)$/;

type Request = { url: URL; isModel: boolean };

/** The part of a header's value that the agent's code has chosen, if any. */
export function chosenValue(name: string, value: string, { url, isModel }: Request): string | undefined {
  if (isNoise(name) || DEFAULTS.get(name) === value) return undefined;
  if (name === 'host') return isHostOf(url, value) ? undefined : value;
  if (name === 'content-type') return withoutClientParameters(value);
  if (name === 'user-agent') return isModel ? undefined : productOf(value);
  if (name === 'openai-organization' || name === 'openai-project') return isFromEnvironment(value) ? undefined : value;
  return isModel && isSdkRetryKey(name, value) ? undefined : value;
}

export function isSignerParameter(name: string): boolean {
  return SIGNER_QUERY.test(name);
}

export function isLoadBalancerCookie(name: string): boolean {
  return LOAD_BALANCER_COOKIE.test(name);
}

function isHostOf(url: URL, host: string): boolean {
  return host.toLowerCase().replace(/:\d+$/, '') === url.hostname;
}

/** A form's boundary is random, and only some clients say that their text is UTF-8. */
function withoutClientParameters(type: string): string {
  return type
    .split(/\s*;\s*/)
    .filter((part) => part !== '' && !/^(boundary=|charset="?utf-?8"?$)/i.test(part))
    .join('; ');
}

/** Who the agent says that it is, without the versions and the platform that follow. */
function productOf(userAgent: string): string | undefined {
  return HTTP_CLIENTS.test(userAgent) ? undefined : /^[^\s/]*/.exec(userAgent)?.[0].replace(/[-@:]v?\d[\w.-]*$/, '');
}

/** The SDK reads the account from a variable, which a laptop may lack. One that is written in the code counts. */
function isFromEnvironment(value: string): boolean {
  return Object.values(process.env).some((variable) => variable?.trim() === value);
}

function isSdkRetryKey(name: string, value: string): boolean {
  return name.endsWith('idempotency-key') && value.startsWith('stainless-');
}
