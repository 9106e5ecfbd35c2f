import { z } from 'zod';
import { asArray, asName, asObject, asObjects } from '../../../format/providers/lenient.js';
import { type HeaderList, headerOf, without } from '../../../format/wire/headers.js';
import type { Json, JsonObject } from '../../../platform/json.js';
import { type Draft, type Exchange, storedError, timeOf } from '../draft.js';
import { loadOfBody } from '../load.js';
import { attempts, type Format, parsed } from './format.js';
import { httpUrl, trafficDraft } from './traffic.js';

const pairs = z.array(z.looseObject({ name: z.string(), value: z.string().default('') }));
const content = z.looseObject({
  mimeType: z.string().nullish(),
  text: z.string().nullish(),
  encoding: z.string().nullish(),
  _encoding: z.string().optional(),
  size: z.number().optional(),
  params: pairs.optional(),
});
const entry = z.looseObject({
  pageref: z.string().nullish(),
  startedDateTime: z.string().optional(),
  time: z.number().nullish(),
  request: z.looseObject({
    method: z.string(),
    url: z.string(),
    headers: pairs.default([]),
    postData: content.nullish(),
  }),
  response: z.looseObject({
    status: z.int().min(-1).max(999),
    statusText: z.string().nullish(),
    headers: pairs.default([]),
    content: content.default({}),
    _error: z.string().nullish(),
  }),
});

type Entry = { exchange: Exchange; page?: JsonObject; bodyLost: boolean };

/** An HTTP Archive is one run, unless it is ours: then each page is. */
export const har: Format<Entry> = {
  name: 'har',
  recognises: (record) => Array.isArray(asObject(asObject(record).log).entries),
  pieces(record, { path }) {
    const log = asObject(asObject(record).log);
    const pages = new Map(asObjects(log.pages).flatMap((page) => (page._agenttel ? [[page.id, page] as const] : [])));
    const attempt = attempts();
    return asArray(log.entries).map((item, index) =>
      attempt(`entry ${index + 1}`, () => {
        const page = pages.get(asObject(item).pageref);
        const value = { ...entryOf(item), page };
        const isEncoded = asObject(asObject(asObject(item).response).content).encoding === 'base64';
        const unpacked = isEncoded ? loadOfBody(value.exchange.response?.body) : undefined;
        return { group: `${path}\0${page?.id ?? ''}`, value, unpacked };
      }),
    );
  },
  drafts(entries, { name }) {
    const exchanges = entries.map(({ exchange }) => exchange).sort((a, b) => (a.at ?? 0) - (b.at ?? 0));
    const draft = trafficDraft('har', name, exchanges);
    const lost = entries.find(({ bodyLost }) => bodyLost)?.exchange.request;
    if (lost) draft.lacks = `its archive was saved without the response body of ${lost.method} ${lost.url.pathname}`;
    return [withPage(draft, entries[0]?.page)];
  },
};

function withPage(draft: Draft, page: JsonObject | undefined): Draft {
  const { agent, input } = asObject(page?._agenttel);
  return { ...draft, agent: asName(agent) ?? draft.agent, input: Array.isArray(input) ? input : draft.input };
}

function entryOf(item: Json): Omit<Entry, 'page'> {
  const { startedDateTime, time, request, response } = parsed(entry, item);
  const url = httpUrl(request.url);
  const sent = request.postData ?? {};
  const form = sent.params?.length ? String(new URLSearchParams(listOf(sent.params))) : undefined;
  const exchange: Exchange = {
    at: timeOf(startedDateTime),
    durationMs: time ?? undefined,
    request: {
      method: request.method.toUpperCase(),
      url,
      headers: typed(listOf(request.headers), sent.mimeType),
      body: sent.text ? bytesOf(sent) : form,
    },
  };
  // A browser writes status 0 for a request that got no response.
  if (response.status < 100) {
    return { exchange: { ...exchange, error: storedError(response._error ?? 'no response') }, bodyLost: false };
  }
  // An archive holds bodies decoded, as a trajectory does, so their length on the wire no longer fits.
  const headers = without(typed(listOf(response.headers), response.content.mimeType), 'content-length');
  const head = { status: response.status, statusText: response.statusText ?? '', headers };
  return {
    exchange: { ...exchange, response: { head, body: bytesOf(response.content) } },
    bodyLost: !response.content.text && (response.content.size ?? 0) > 0,
  };
}

function listOf(list: z.output<typeof pairs>): HeaderList {
  return list.filter(({ name }) => !name.startsWith(':')).map(({ name, value }) => [name, value]);
}

function typed(headers: HeaderList, type: string | null | undefined): HeaderList {
  return !type || type === 'x-unknown' || headerOf(headers, 'content-type')
    ? headers
    : [...headers, ['content-type', type]];
}

function bytesOf({ text, encoding, _encoding }: z.output<typeof content>): Buffer {
  return Buffer.from(text ?? '', (encoding ?? _encoding) === 'base64' ? 'base64' : 'utf8');
}
