import { z } from 'zod';
import { printed } from '../../../format/providers/lenient.js';
import { decompress, isCompressed } from '../../../format/wire/compression.js';
import { type HeaderList, headerOf, toList, without } from '../../../format/wire/headers.js';
import { isObject, type Json } from '../../../platform/json.js';
import { LIMITS, sizeText } from '../../../platform/limits.js';
import type { Exchange } from '../draft.js';
import { loadOfBody } from '../load.js';
import { type Format, parsed } from './format.js';
import { httpUrl, trafficDraft } from './traffic.js';

const JSON_TYPE: [string, string] = ['content-type', 'application/json'];

const json = z.custom<Json>();
const headerSet = z
  .custom<object>(
    (headers) =>
      typeof headers === 'object' &&
      Object.values(headers ?? {})
        .flat(2)
        .every((part) => part === null || typeof part !== 'object'),
    'expected names and texts',
  )
  .nullish();
const definition = z.looseObject({
  scope: z.string(),
  method: z.string().default('GET'),
  path: z.string(),
  body: json.optional(),
  status: z.coerce.number().int().min(100).max(999).default(200),
  response: json.optional(),
  rawHeaders: headerSet,
  headers: headerSet,
  reqheaders: headerSet,
  responseIsBinary: z.boolean().optional(),
});

/** The definitions that `nock.back` and `nock.recorder` write. One file is one run. */
export const nock: Format<Exchange> = {
  name: 'nock',
  recognises: (record) => isObject(record) && typeof record.scope === 'string' && 'path' in record,
  pieces(record, { path }) {
    const value = exchangeOf(parsed(definition, record));
    return [{ group: path, value, unpacked: loadOfBody(value.response?.body) }];
  },
  drafts: (exchanges, { name }) => [trafficDraft('nock', name, exchanges)],
};

function exchangeOf(item: z.output<typeof definition>): Exchange {
  const sent = item.body === undefined || item.body === '' ? undefined : printed(item.body);
  const headers = toList(item.rawHeaders ?? item.headers);
  const body = responseBytes(item.response, headers, item.responseIsBinary);
  const isJson = typeof item.response === 'object' && !headerOf(headers, 'content-type');
  return {
    request: {
      method: item.method.toUpperCase(),
      url: httpUrl(item.scope.replace(/\/$/, '') + item.path),
      headers: toList(item.reqheaders),
      body: sent,
    },
    response: {
      head: {
        status: item.status,
        statusText: '',
        // nock keeps JSON parsed, so the recorded length is not that of this body.
        headers: [...without(headers, 'content-length'), ...(isJson ? [JSON_TYPE] : [])],
      },
      body,
    },
  };
}

/** A compressed body is a list of chunks in hex, and a binary one is hex. */
function responseBytes(response: Json | undefined, headers: HeaderList, binary = false): Buffer {
  const encoding = headerOf(headers, 'content-encoding');
  const isHex = (chunk: Json): boolean => typeof chunk === 'string' && /^[\da-f]*$/i.test(chunk);
  if (encoding && Array.isArray(response) && response.every(isHex)) {
    const wire = Buffer.from(response.join(''), 'hex');
    const bytes = isCompressed(encoding) && wire.length > 0 ? decompress(wire, encoding) : wire;
    if (!bytes)
      throw new RangeError(`its response is not valid ${encoding}, or holds more than ${sizeText(LIMITS.body)}`);
    return bytes;
  }
  return Buffer.from(printed(response), binary ? 'hex' : 'utf8');
}
