import { setTimeout as sleep } from 'node:timers/promises';
import { asObject, asText, decoded } from '../../../format/providers/lenient.js';
import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import { AgenttelError, messageOf } from '../../../platform/errors.js';
import { parseJson } from '../../../platform/json.js';
import { clip } from '../../../platform/terminal.js';
import { type OtlpOptions, SIGNALS } from './otlp.js';

type SendOptions = OtlpOptions & { endpoint: string; headers?: string[]; warn(message: string): void };

const BATCH_BYTES = 1024 * 1024;
const ATTEMPTS = 4;
const TIMEOUT_MS = 30_000;
/** The statuses after which OTLP/HTTP asks for another try. */
const RETRYABLE = [429, 502, 503, 504];

/** Sends runs to an OTLP/HTTP receiver as JSON, in batches. */
export async function sendOtlp(runs: AsyncIterable<Trajectory>, options: SendOptions): Promise<void> {
  const base = baseOf(options.endpoint);
  const headers = headersOf(options.headers ?? []);
  const batches = SIGNALS.map((signal) => ({ ...signal, parts: [] as string[], size: 0, refused: false }));
  const flush = async (batch: (typeof batches)[number]): Promise<void> => {
    const body = `{"${batch.field}":[${batch.parts.splice(0).join()}]}`;
    const url = new URL(batch.path + base.search, base);
    const [response, text] = await post(url, headers, body);
    batch.size = 0;
    // Many tracing backends take no logs.
    batch.refused = batch.field === 'resourceLogs' && [404, 405, 501].includes(response.status);
    if (batch.refused)
      options.warn(`${shown(url)} takes no logs (status ${response.status}), so only spans were sent.`);
    else check(url, response, text);
  };
  for await (const run of runs) {
    for (const batch of batches.filter(({ refused }) => !refused)) {
      for (const part of batch.of(run, options).map((value) => JSON.stringify(value))) {
        batch.parts.push(part);
        batch.size += part.length;
      }
      if (batch.size >= BATCH_BYTES) await flush(batch);
    }
  }
  for (const batch of batches) if (batch.parts.length > 0) await flush(batch);
}

function baseOf(endpoint: string): URL {
  const url = URL.canParse(endpoint) ? new URL(endpoint) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    const next = 'Write it as http://localhost:4318, and give any credential with --header.';
    throw new AgenttelError('BAD_USAGE', `--endpoint is not a plain http or https URL. ${next}`);
  }
  url.pathname = url.pathname.replace(/(\/v1\/(traces|logs))?\/?$/, '/');
  return url;
}

function headersOf(given: string[]): Headers {
  const fromEnvironment = (process.env.OTEL_EXPORTER_OTLP_HEADERS ?? '').split(',').filter((pair) => pair.trim());
  const headers = new Headers();
  try {
    for (const pair of [...fromEnvironment.map(decoded), ...given]) {
      const [, name = '', value = ''] = /^([^:=]+)[:=](.*)$/s.exec(pair) ?? [];
      headers.set(name.trim(), value.trim());
    }
  } catch {
    // Without its cause, whose message would show the credential.
    throw new AgenttelError('BAD_USAGE', 'A header is not valid. Write --header "Name: value".');
  }
  headers.set('content-type', 'application/json');
  return headers;
}

async function post(url: URL, headers: Headers, body: string): Promise<[Response, string]> {
  for (let attempt = 1; ; attempt++) {
    let wait = 250 * 2 ** (attempt - 1);
    try {
      // A redirect would carry the headers to a host that the user did not name.
      const signal = AbortSignal.timeout(TIMEOUT_MS);
      const response = await fetch(url, { method: 'POST', headers, body, redirect: 'manual', signal });
      const text = await response.text();
      if (!RETRYABLE.includes(response.status) || attempt === ATTEMPTS) return [response, text];
      wait = Math.min(Number(response.headers.get('retry-after') ?? Number.NaN) * 1000, TIMEOUT_MS) || wait;
    } catch (cause) {
      const reason = messageOf(cause instanceof Error && cause.cause ? cause.cause : cause) || messageOf(cause);
      const message = `Cannot reach ${shown(url)}: ${reason}. Check that an OTLP/HTTP receiver listens there.`;
      if (attempt === ATTEMPTS) throw new AgenttelError('REQUEST_FAILED', message, { cause });
    }
    await sleep(wait);
  }
}

function check(url: URL, { ok, status }: Response, text: string): void {
  const { rejectedSpans, rejectedLogRecords, errorMessage } = asObject(asObject(parseJson(text)).partialSuccess);
  const rejected = Number(rejectedSpans ?? rejectedLogRecords ?? 0);
  if (ok && !(rejected > 0)) return;
  const cause = ok
    ? `rejected ${rejected} of the records: ${asText(errorMessage)}`
    : `answered ${status} ${text.trim()}`;
  throw new AgenttelError(
    'REQUEST_FAILED',
    `${shown(url)} ${clip(cause.trim(), 300)}. Check the endpoint and its headers.`,
  );
}

function shown({ origin, pathname }: URL): string {
  return origin + pathname;
}
