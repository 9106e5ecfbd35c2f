import { isUtf8 } from 'node:buffer';
import type { Body, Step } from '../../../format/trajectory/run.js';
import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import { bodyBytes } from '../../../format/wire/body.js';
import { type HeaderList, headerOf, toList } from '../../../format/wire/headers.js';
import type { JsonObject } from '../../../platform/json.js';
import { errorText } from '../transcript.js';

const BOUNDARY = 'agenttel-form-boundary';

/** The text of a HAR 1.2 archive, with a page for each run and an entry for each of its HTTP exchanges. */
export async function* harText(runs: AsyncIterable<Trajectory>, version: string): AsyncGenerator<string> {
  const pages: JsonObject[] = [];
  let separator = '';
  yield `{"log":{"version":"1.2","creator":${JSON.stringify({ name: 'agenttel', version })},"entries":[`;
  for await (const run of runs) {
    const { run_id: id, agent, input, started_at: start } = run.header;
    const startedDateTime = new Date(start).toISOString();
    pages.push({ id, title: `${agent} ${id}`, startedDateTime, pageTimings: {}, _agenttel: { agent, input } });
    for (const step of run.steps.filter(({ action }) => action.method && URL.canParse(action.url ?? ''))) {
      yield `${separator}\n${JSON.stringify(entryOf(step, run))}`;
      separator = ',';
    }
  }
  yield `\n],"pages":${JSON.stringify(pages)}}}\n`;
}

function entryOf(step: Step, { header }: Trajectory): JsonObject {
  return {
    pageref: header.run_id,
    startedDateTime: new Date(Date.parse(header.started_at) + step.start_ms).toISOString(),
    time: step.duration_ms,
    request: requestOf(step),
    response: responseOf(step),
    cache: {},
    timings: { send: 0, wait: step.duration_ms, receive: 0 },
  };
}

function requestOf({ action: { method = 'GET', url = '', query, headers, body } }: Step): JsonObject {
  const isForm = body !== undefined && 'parts' in body;
  const list = toList(headers).map(([name, value]): [string, string] => [
    name,
    isForm && name === 'content-type' ? `${value}; boundary=${BOUNDARY}` : value,
  ]);
  const bytes = requestBytes(body);
  const search = String(new URLSearchParams(toList(query)));
  // HAR has no way to say that a request's body is base64, so the mark is a field of our own.
  const { text, encoding } = contentOf(bytes);
  const postData = { mimeType: headerOf(list, 'content-type') ?? '', text, ...(encoding && { _encoding: encoding }) };
  return {
    method,
    url: search ? `${url}?${search}` : url,
    ...common(list, bytes),
    queryString: pairs(toList(query)),
    ...(body && { postData }),
  };
}

function responseOf({ observation: { status = 0, status_text = '', headers, body, error } }: Step): JsonObject {
  const list = toList(headers);
  const bytes = bodyBytes(body);
  return {
    status,
    statusText: status_text,
    ...common(list, bytes),
    content: { size: bytes.length, mimeType: headerOf(list, 'content-type') ?? 'x-unknown', ...contentOf(bytes) },
    redirectURL: headerOf(list, 'location') ?? '',
    ...(error !== undefined && { _error: errorText(error) }),
  };
}

function requestBytes(body: Body | undefined): Buffer {
  if (!body || !('parts' in body)) return bodyBytes(body);
  const parts = body.parts.flatMap((part) => [
    Buffer.from(`--${BOUNDARY}\r\n${part.headers}\r\n\r\n`),
    bodyBytes(part.body),
    Buffer.from('\r\n'),
  ]);
  return Buffer.concat([...parts, Buffer.from(`--${BOUNDARY}--\r\n`)]);
}

function common(headers: HeaderList, bytes: Buffer): JsonObject {
  return { httpVersion: 'HTTP/1.1', cookies: [], headers: pairs(headers), headersSize: -1, bodySize: bytes.length };
}

function contentOf(bytes: Buffer): { text: string; encoding?: string } {
  return isUtf8(bytes) && !bytes.includes(0)
    ? { text: bytes.toString() }
    : { text: bytes.toString('base64'), encoding: 'base64' };
}

function pairs(list: HeaderList): JsonObject[] {
  return list.map(([name, value]) => ({ name, value }));
}
