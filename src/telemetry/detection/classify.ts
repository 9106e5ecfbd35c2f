import type { Attributes } from '../../format/trajectory/run.js';
import type { Observed } from './observed.js';

export type ErrorCategory = (typeof RULES)[number]['category'] | 'unknown';

const RULES = [
  {
    category: 'dependency_timeout',
    type: /timeout|etimedout/,
    message: /timed out|timeout|etimedout/,
    statuses: [408, 504],
  },
  {
    category: 'connection_error',
    type: /connectexception|connection(refused|reset|error)|unknownhost|nohttpresponse|brokenpipe|econnrefused|econnreset|enotfound|epipe/,
    message: /connection (refused|reset)|econnrefused|econnreset|enotfound|epipe/,
    statuses: [502, 503],
  },
  {
    category: 'resource_exhaustion',
    type: /outofmemory|stackoverflow|threadpool|enomem|emfile|enospc/,
    message: /enomem|emfile|enospc/,
    statuses: [],
  },
  {
    category: 'data_validation',
    type: /validation|illegalargument|constraintviolation|methodargumentnotvalid|bindexception|jsonparse|httpmessagenot|zoderror/,
    statuses: [400, 422],
  },
  {
    category: 'auth_failure',
    type: /accessdenied|authentication|authorization|forbidden|unauthorized|securityexception/,
    statuses: [401, 403],
  },
  {
    category: 'code_bug',
    type: /nullpointer|classcast|indexoutofbounds|illegalstate|unsupportedoperation|arithmeticexception|numberformat|concurrentmodification/,
    statuses: [],
  },
  {
    category: 'rate_limited',
    type: /ratelimit|toomanyrequests/,
    message: /rate limit|too many requests|throttl/,
    statuses: [429],
  },
] as const;

function firstException({ events }: Observed): Attributes | undefined {
  return events?.find(({ name }) => name === 'exception')?.attributes;
}

export function rootException(span: Observed): string | undefined {
  const type = firstException(span)?.['exception.type'];
  return type === undefined ? undefined : String(type);
}

/** By the exception's type, then its message, then the HTTP status. */
export function classify(span: Observed): ErrorCategory {
  const exception = firstException(span);
  const type = `${exception?.['exception.type'] ?? ''} ${exception?.['agenttel.exception.code'] ?? ''}`
    .trim()
    .toLowerCase();
  const message = String(exception?.['exception.message'] ?? span.status_message ?? '').toLowerCase();
  const status = Number(span.attributes['http.response.status_code'] ?? span.attributes['http.status_code']);
  const rule =
    RULES.find((other) => other.type.test(type)) ??
    RULES.find((other) => type !== '' && 'message' in other && other.message.test(message)) ??
    RULES.find(({ statuses }) => statuses.some((other) => other === status));
  // Last, because a failed `fetch` is a TypeError too.
  return rule?.category ?? (/typeerror|referenceerror|rangeerror/.test(type) ? 'code_bug' : 'unknown');
}
