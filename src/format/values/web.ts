import { isObject, type Json, type JsonObject } from '../../platform/json.js';
import { toResponse } from '../wire/response.js';
import { lineageOf, remember } from './classes.js';
import { bytesOfBlob, sourceOfBody } from './contents.js';
import { hide, tagOf } from './members.js';

/** Streams that a step records or a replay gives. What such a body was made from is not known in both. */
export const recordedStreams = new WeakSet<object>();

/** The cookies of a restored request, whose own header is a single placeholder. */
const cookieLists = new WeakMap<object, Json>();

const REQUEST_OPTIONS = { redirect: 'follow', credentials: 'same-origin', cache: 'default', mode: 'cors' };

type Encoding = {
  encode(value: unknown): Json;
  /** A body that is still to be read, if the run will record the reading. */
  stream(body: object): Json | undefined;
  fields(value: object): JsonObject | undefined;
};

/** By the tag, so that those of the `undici` and `node-fetch` packages count too. */
export function isResponse(value: object): value is Response {
  return tagOf(value) === 'Response' && 'bodyUsed' in value;
}

function isRequest(value: object): value is Request {
  return tagOf(value) === 'Request' && 'bodyUsed' in value;
}

function isBlob(value: object): value is Blob & Partial<File> {
  return /^(Blob|File)$/.test(tagOf(value)) && 'arrayBuffer' in value;
}

function isForm(value: unknown): value is FormData {
  return typeof value === 'object' && value !== null && tagOf(value) === 'FormData' && Symbol.iterator in value;
}

export function unreadBody({ body, bodyUsed }: Request | Response): object | undefined {
  return body && !bodyUsed && !body.locked ? body : undefined;
}

/** A Blob, File, FormData, Request or Response; `undefined` for any other value. */
export function encodeWeb(value: object, encoding: Encoding): Json | undefined {
  if (isBlob(value)) return encodeBlob(value, encoding);
  if (isForm(value)) return { $type: 'FormData', entries: encoding.encode([...value]) };
  if (isRequest(value)) return encodeRequest(value, encoding);
  if (!isResponse(value)) return undefined;
  const { status, statusText, url, redirected } = value;
  return {
    $type: 'Response',
    status,
    ...(statusText && { status_text: statusText }),
    ...encodeMessage(value, encoding),
    // A replay's host may differ.
    ...(url && { $restore: { url, redirected } }),
  };
}

function encodeBlob(blob: Blob & Partial<File>, { encode }: Encoding): Json {
  const { name, type, size, lastModified = 0 } = blob;
  const bytes = bytesOfBlob(blob);
  return {
    $type: name === undefined ? 'Blob' : 'File',
    // The time is the clock's, unless the app gave one.
    ...(name !== undefined && { name, $restore: { lastModified } }),
    type,
    ...(bytes ? { content: encode(bytes) } : { size, partial: 'its content, which is not in memory' }),
  };
}

function encodeRequest(request: Request, encoding: Encoding): Json {
  const options = Object.entries(REQUEST_OPTIONS).flatMap(([key, usual]) => {
    const option: unknown = Reflect.get(request, key);
    return typeof option === 'string' && option !== usual ? [[key, option]] : [];
  });
  return {
    $type: 'Request',
    method: request.method,
    url: request.url,
    ...(options.length > 0 && { options: Object.fromEntries(options) }),
    signal: encoding.encode(request.signal),
    ...encodeMessage(request, encoding),
    ...('nextUrl' in request && { cookies: cookieLists.get(request) ?? cookiesOf(request) }),
  };
}

/** Each value stands under the key `secret`, so that redaction hides it whatever the cookie is called. */
function cookiesOf({ headers }: Request): Json {
  const pairs = [...(headers.get('cookie') ?? '').matchAll(/([^=;\s]+)=([^;]*)/g)];
  return pairs.map(([, cookie = '', secret = '']) => ({ cookie, secret }));
}

function encodeMessage(message: Request | Response, encoding: Encoding): JsonObject {
  const unread = unreadBody(message);
  const source = unread && !recordedStreams.has(unread) ? sourceOfBody(message) : undefined;
  const headers = Object.fromEntries(message.headers);
  // It holds a random boundary.
  if (isForm(source)) delete headers['content-type'];
  const body = source === undefined ? unread && encoding.stream(unread) : encoding.encode(source);
  const fields = encoding.fields(message);
  const names = lineageOf(message);
  return {
    ...(!/^_?(Request|Response)$/.test(names[0] ?? '') && { class: names }),
    headers: { $type: 'Headers', fields: headers },
    ...(body !== undefined && { body }),
    ...(body === undefined && message.body && { partial: 'its body, which is a stream' }),
    ...(fields && { fields }),
  };
}

type Decode = (value: Json | undefined) => unknown;

export function decodeBlob({ $type, name, type, content, $restore }: JsonObject, decode: Decode): Blob {
  const bytes = decode(content);
  if (!Buffer.isBuffer(bytes)) throw new TypeError('The content was not stored.');
  const options = { type: String(type), lastModified: isObject($restore) ? Number($restore.lastModified) : 0 };
  return $type === 'File' ? new File([bytes], String(name), options) : new Blob([bytes], options);
}

export function decodeForm(entries: unknown[]): FormData {
  const form = new FormData();
  for (const entry of entries) if (Array.isArray(entry)) form.append(String(entry[0]), entry[1]);
  return form;
}

export function decodeMessage(value: JsonObject, decode: Decode): Request | Response {
  const message = value.$type === 'Request' ? decodeRequest(value, decode) : decodeResponse(value, decode);
  if (Array.isArray(value.class)) remember(message, value.class.map(String));
  return message;
}

/** One that was read or lost before it was stored is there, and cannot be read. */
function bodyOf({ body, partial }: JsonObject, decode: Decode): RequestInit['body'] {
  const error = new TypeError('This body was not recorded. Read it inside the tool or effect, and return the data.');
  if (partial) return new ReadableStream({ pull: (controller) => controller.error(error) }, { highWaterMark: 0 });
  return decode(body) as RequestInit['body']; // It was one.
}

function decodeResponse(value: JsonObject, decode: Decode): Response {
  const { status, status_text: statusText = '', $restore } = value;
  const { url = '', redirected } = isObject($restore) ? $restore : {};
  const headers = [...(decode(value.headers) as Headers)]; // It was stored as one.
  const head = { status: Number(status), statusText: String(statusText), headers };
  const body = (bodyOf(value, decode) ?? null) as ReadableStream | null; // Its constructor takes any body.
  return toResponse(head, body, String(url), redirected === true);
}

function decodeRequest(value: JsonObject, decode: Decode): Request {
  const init = {
    method: String(value.method),
    signal: decode(value.signal) as AbortSignal, // It was stored as one.
    headers: decode(value.headers) as Headers, // So was this.
    body: bodyOf(value, decode),
    duplex: 'half' as const,
  };
  const request = new Request(String(value.url), init);
  // The constructor refuses some that a server's request has, such as the mode `navigate`.
  for (const [key, option] of Object.entries(isObject(value.options) ? value.options : {}))
    if (Object.hasOwn(REQUEST_OPTIONS, key)) hide(request, key, option);
  if (Array.isArray(value.cookies)) addNextMembers(request, value.cookies.filter(isObject));
  return request;
}

/** What Next.js adds to a request. */
function addNextMembers(request: Request, stored: JsonObject[]): void {
  const nextUrl = (href: string): URL => {
    const url = new URL(href);
    hide(url, 'clone', () => nextUrl(url.href));
    return url;
  };
  const all = stored.map(({ cookie, secret }) => ({ name: String(cookie), value: String(secret) }));
  const getAll = (name?: string): typeof all => all.filter((cookie) => name === undefined || cookie.name === name);
  hide(request, 'nextUrl', nextUrl(request.url));
  hide(request, 'cookies', {
    size: all.length,
    getAll,
    get: (name: string) => getAll(name)[0],
    has: (name: string) => getAll(name).length > 0,
  });
  cookieLists.set(request, stored);
}
