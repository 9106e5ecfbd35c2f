/** What release 0.1 kept of a request, for replaying its runs. It leaves out too much, and must stay as it is. */
import { type Credential, cookiesIn, credentialsInHeader, withoutScheme } from '../../../format/redact/credentials.js';
import { wasCredentialHeader, wasSecretName, wasSecretQuery } from '../../../format/redact/earlier-rules.js';
import type { HeaderList } from '../../../format/wire/headers.js';
import type { Asked, Field, Sorted } from './request-fields.js';

const NOISE = new RegExp(
  `^(${[
    ':.*|host|connection|keep-alive|te|expect|transfer-encoding|content-(length|encoding|md5)|accept-encoding',
    '(x-(amz-|ms-)?)?(user-?agent|date)|sec-fetch-.*|proxy-.*|x-stainless-.*|x-goog-(api-client|user-project)',
    'traceparent|tracestate|baggage|b3|x-b3-.*|uber-trace-id|sentry-trace|newrelic|x-datadog-.*|elastic-apm-.*',
    'x-amzn-trace-id|x-cloud-trace-context|langsmith-trace|request-context|amz-sdk-.*|x-amz-(content-sha256|checksum-.*)',
    '.*(request|correlation)-?id|.*idempotency.*|.*-(timestamp|nonce)|openai-(organization|project)',
  ].join('|')})$`,
);
const DEFAULTS = new Map([
  ['accept', '*/*'],
  ['accept-language', '*'],
]);
const QUERY_NOISE = /^x-(amz|goog)-(date|expires|signedheaders|algorithm)$/i;

export function sortFieldsAsEarlier(asked: Asked): Sorted {
  const query = asked.query.filter(
    ([name, value]) => !wasSecretQuery(name, asked.isModel ? '' : value) && !QUERY_NOISE.test(name),
  );
  return { fields: [...dataAt('query', query), ...dataAt('header', keptHeaders(asked))], secrets: secretsOf(asked) };
}

function dataAt(place: Field['place'], list: HeaderList): Field[] {
  return list.map(([name, value]) => ({ place, name, value, standing: 'data', suspect: false }));
}

function keptHeaders({ headers, isModel }: Asked): HeaderList {
  const keys = headers.filter(([name]) => !isModel && name.endsWith('idempotency-key'));
  return headers
    .filter(([name, value]) => !NOISE.test(name) && !wasCredentialHeader(name) && DEFAULTS.get(name) !== value)
    .map(([name, value]): [string, string] => [name, name === 'content-type' ? value.replace(/\s*;.*/s, '') : value])
    .concat(keys.map(([name]): [string, string] => [name, '*']));
}

function secretsOf({ headers, query }: Asked): Credential[] {
  const inHeaders = headers.flatMap(([name, text]) => {
    if (name === 'cookie') return cookiesIn(text).map(([, value]) => ({ value: withoutScheme(value), named: false }));
    return wasCredentialHeader(name) ? credentialsInHeader(name, text) : [];
  });
  const inQuery = query.filter(([name, value]) => wasSecretQuery(name, value));
  return [...inHeaders, ...inQuery.map(([name, value]) => ({ value, named: wasSecretName(name) }))];
}
