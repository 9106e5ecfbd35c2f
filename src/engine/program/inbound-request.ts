import { isChecksumHeader } from '../../format/redact/checksums.js';
import { cookieStanding, headerStanding } from '../../format/redact/names.js';
import type { Redactor } from '../../format/redact/redactor.js';
import { rewriteBody } from '../../format/redact/rewrite-body.js';
import type { Body, HeaderMap } from '../../format/trajectory/run.js';
import { bodyBytes, parseBody, parseRequestBody } from '../../format/wire/body.js';
import { decompress, holdsTooMuch, isCompressed } from '../../format/wire/compression.js';
import { type HeaderList, headerOf, lowerCased, toList, toMap, without } from '../../format/wire/headers.js';
import { LIMITS, sizeText } from '../../platform/limits.js';
import type { ActiveRun } from '../record/active-run.js';

/** A request that a recorded server received. */
export type Inbound = { method: string; url: string; headers: HeaderMap; body?: Body };

export function describeInbound(
  request: { method: string; url: string; rawHeaders: string[]; body: Buffer },
  run: Pick<ActiveRun, 'redactor' | 'cannotStore'>,
): Inbound {
  const { redactor } = run;
  const all = lowerCased(toList(request.rawHeaders)).filter(([name]) => !name.startsWith(':'));
  const encoding = headerOf(all, 'content-encoding');
  const plain = isCompressed(encoding) ? decompress(request.body, encoding) : undefined;
  const headers = without(
    all,
    'connection',
    'keep-alive',
    'content-length',
    'transfer-encoding',
    'expect',
    plain ? 'content-encoding' : '',
  ).map(([name, value]): [string, string] => [name, storedHeader(name, value, redactor)]);
  const type = headerOf(all, 'content-type') ?? '';
  const bytes = plain ?? request.body;
  const isTooLarge = bytes.length > LIMITS.body || (!plain && isCompressed(encoding) && holdsTooMuch(bytes, encoding));
  if (isTooLarge)
    run.cannotStore(`The request is larger than ${sizeText(LIMITS.body)}, so a replay sends it with no body.`);
  const body =
    bytes.length === 0 || isTooLarge
      ? undefined
      : (type.startsWith('multipart/') ? parseRequestBody : parseBody)(bytes, type);
  const redacted = body && redactor.apply('outside', (rewriter) => rewriteBody(body, rewriter));
  const kept = redacted === body ? headers : headers.filter(([name]) => !isChecksumHeader(name));
  return { method: request.method, url: request.url, headers: toMap(kept), ...(redacted && { body: redacted }) };
}

function storedHeader(name: string, value: string, redactor: Redactor): string {
  const hide = (secret: string): string => redactor.hideCredential(secret, 'outside');
  if (name === 'cookie')
    return value.replace(/([^=;\s]*)=([^;]+)/g, (whole, cookie: string, content: string) =>
      cookieStanding(cookie, content) === 'data' ? whole : `${cookie}=${hide(content)}`,
    );
  if (headerStanding(name, value) === 'data') return value;
  return value.replace(/^(\w+ )?(.+)/s, (_, scheme = '', secret) => scheme + hide(secret));
}

/** The headers and bytes with which to send it again. */
export function inboundOnWire(
  { headers, body }: Inbound,
  supplied: HeaderList,
): { headers: HeaderList; bytes: Buffer } {
  const list = [...without(toList(headers), ...supplied.map(([name]) => name.toLowerCase())), ...supplied];
  const boundary = /boundary="?([^";]+)/i.exec(headerOf(list, 'content-type') ?? '')?.[1];
  const pieces =
    body && 'parts' in body
      ? [
          ...body.parts.flatMap((part) => [`--${boundary}\r\n${part.headers}\r\n\r\n`, bodyBytes(part.body), '\r\n']),
          `--${boundary}--\r\n`,
        ]
      : [bodyBytes(body)];
  return { headers: list, bytes: Buffer.concat(pieces.map((piece) => Buffer.from(piece))) };
}
