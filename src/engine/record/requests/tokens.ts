import { credentialsIn } from '../../../format/redact/credentials.js';
import { digest } from '../../../format/trajectory/digest.js';
import type { Observation } from '../../../format/trajectory/run.js';
import { decompress } from '../../../format/wire/compression.js';
import { headerOf, without } from '../../../format/wire/headers.js';
import type { Head } from '../../../format/wire/response.js';
import { outside } from '../../../platform/context.js';
import { isObject, type Json, type JsonObject, parseJson } from '../../../platform/json.js';
import { shared } from '../../../platform/shared.js';
import type { ActiveRun } from '../active-run.js';
import type { WireRequest } from './describe-request.js';
import { describeResponse } from './describe-response.js';
import type { Control, Sink } from './exchange.js';
import { playAtOnce } from './play-response.js';

const MAX_BYTES = 256 * 1024;
const MAX_REMEMBERED = 200;

/** They prove who asks, or are new each time, so they differ between machines while the request is the same. */
const CREDENTIAL_PARAMETER = /secret|assertion$|password|token(code)?$|^code/i;
const VOLATILE_PARAMETER = /^(client_id|username|RoleSessionName|SerialNumber|ExternalId|nonce|x-.*|.*request-id)$/i;

const NAME = '[\\w.-]*(?:token|secret|secret_?access_?key|access_?key_?id|private_?key|signature|password|jwt)';
/** Where an answer holds a credential: in JSON, XML or a form. The first group is what leads up to it. */
const CREDENTIAL_FIELD = new RegExp(
  `("${NAME}"\\s*:\\s*"|<${NAME}>|(?:^|&)${NAME}=)((?<=")(?:[^"\\\\]|\\\\.)+|(?<=>)[^<]+|(?<==)[^&\\s]+)`,
  'gi',
);
/** A metadata service answers with the bare token. */
const BARE_CREDENTIAL = /^()([\w.~+/=-]{20,})(?=\s*$)/;

/** A request for a token and its answer, as they were. */
type Grant = { name: string; parameters: Record<string, string>; head?: Head; text: string; ending: Ending };
type Ending = { error?: unknown; ended?: 'cancelled' };
type Stored = { name: string; parameters: JsonObject; observation: Observation };

/** By each token that they gave. A client keeps a token for later runs, and their replays must fetch it again. */
const grants = shared('grants', () => new Map<string, Grant>());
const noted = new WeakMap<ActiveRun, Set<Grant>>();
const played = new WeakMap<ActiveRun, Set<Stored>>();

/** The query and the fields of the body, be that a form or JSON. */
export function parametersOf({ url, body = '' }: WireRequest): Record<string, string> {
  const text = body.toString();
  const json = /^\s*[[{]/.test(text) ? parseJson(text) : undefined;
  const fields = json === undefined ? [...new URLSearchParams(text)] : Object.entries(isObject(json) ? json : {});
  return Object.fromEntries(
    [...url.searchParams, ...fields].map(([name, value]) => [
      name,
      typeof value === 'string' ? value : JSON.stringify(value),
    ]),
  );
}

/** Sends a request for a token, and notes its answer beside the steps: a cache may spare a replay the request. */
export function recordToken(
  run: ActiveRun,
  request: WireRequest,
  decoded: boolean,
  sink: Sink,
  send: (sink: Sink) => Control,
): Control {
  const chunks: Buffer[] = [];
  let [head, size, over]: [Head | undefined, number, boolean] = [undefined, 0, false];
  const finish = (ending: Ending): void => {
    if (over || size > MAX_BYTES) return;
    over = true;
    run.guard(() => {
      const encoding = decoded ? undefined : headerOf(head?.headers ?? [], 'content-encoding');
      const bytes = Buffer.concat(chunks);
      const text = String(encoding ? (decompress(bytes, encoding) ?? '') : bytes);
      keep(run, request, { ...askedBy(run, request), head, text, ending });
    });
  };
  const control = send({
    head(arrived) {
      head = arrived;
      sink.head(arrived);
    },
    chunk(bytes) {
      size += bytes.length;
      if (size <= MAX_BYTES) chunks.push(Buffer.from(bytes));
      sink.chunk(bytes);
    },
    end(trailers) {
      finish({});
      sink.end(trailers);
    },
    fail(error) {
      finish({ error });
      sink.fail(error);
    },
  });
  return {
    ...control,
    abort(reason) {
      // A client that has seen the status may drop the rest, and does so again in a replay.
      finish(head ? {} : { ended: 'cancelled' });
      control.abort(reason);
    },
  };
}

/** Gives a run the answers from which earlier runs got the tokens that this request carries, and no others. */
export function noteTokensUsed(run: ActiveRun, { headers }: WireRequest): void {
  if (grants.size === 0) return;
  for (const { value } of credentialsIn(headers)) {
    const grant = grants.get(value);
    if (grant) note(run, grant);
  }
}

/** Plays the recorded answers to a request in their order, and the last one as often as it is asked for. */
export function replayToken(run: ActiveRun, request: WireRequest, decoded: boolean, sink: Sink): Control | undefined {
  const { name, parameters } = outside(() => redacted(run, askedBy(run, request)));
  const alike = storedIn(run).filter((stored) => stored.name === name);
  const equal = alike.filter((stored) => digest(stored.parameters) === digest(parameters));
  const candidates = equal.length > 0 ? equal : alike;
  const used = played.get(run) ?? new Set();
  const stored = candidates.find((one) => !used.has(one)) ?? candidates.at(-1);
  if (!stored) return undefined;
  played.set(run, used.add(stored));
  if (equal.length === 0) {
    const changed = Object.keys({ ...parameters, ...stored.parameters }).filter(
      (key) => parameters[key] !== stored.parameters[key],
    );
    const message = `${name} got a token that was recorded for another ${changed.join(', ')}. Record the run again.`;
    run.unchecked('other_request', message);
  }
  return playAtOnce(stored.observation, sink, decoded);
}

function askedBy({ redactor }: ActiveRun, request: WireRequest): Pick<Grant, 'name' | 'parameters'> {
  const all = Object.entries(parametersOf(request));
  // An error may repeat them.
  for (const credential of credentialsIn(request.headers)) redactor.learnCredential(credential);
  for (const [name, value] of all)
    if (CREDENTIAL_PARAMETER.test(name)) redactor.learnCredential({ value, named: true });
  const compared = all.filter(([name]) => !CREDENTIAL_PARAMETER.test(name) && !VOLATILE_PARAMETER.test(name));
  return { name: `${request.method} ${request.url.pathname}`, parameters: Object.fromEntries(compared) };
}

function redacted({ redactor }: ActiveRun, asked: Pick<Grant, 'name' | 'parameters'>): Omit<Stored, 'observation'> {
  const parameters = redactor.value(asked.parameters, 'outside');
  return { name: String(redactor.value(asked.name, 'outside')), parameters: isObject(parameters) ? parameters : {} };
}

function keep(run: ActiveRun, { method }: WireRequest, grant: Grant): void {
  const tokens: string[] = [];
  withCredentials(grant.text, (value) => String(tokens.push(value)));
  for (const token of tokens) grants.set(token, grant);
  for (const token of grants.keys()) if (grants.size > MAX_REMEMBERED) grants.delete(token);
  note(run, grant);
  if (method === 'POST' && tokens.length === 0 && grant.text && (grant.head?.status ?? 500) < 300) {
    const what = `${grant.name} looks like a request for a token, so it is no step, but its answer holds none`;
    run.unchecked('not_recorded', `${what}. Make the request in a tool() to have it compared.`);
  }
}

function note(run: ActiveRun, grant: Grant): void {
  const done = noted.get(run) ?? new Set();
  if (done.has(grant)) return;
  noted.set(run, done.add(grant));
  const { head, ending } = grant;
  const text = withCredentials(grant.text, (value) => run.redactor.hideCredential(value, 'outside'));
  const plain = head && { ...head, headers: without(head.headers, 'content-encoding') };
  const chunks = text ? [Buffer.from(text)] : [];
  const { observation } = describeResponse({ head: plain, chunks, decoded: true }, run.redactor);
  const error = 'error' in ending ? run.store(ending.error, 'outside', grant.name) : undefined;
  const stored: Stored = { ...redacted(run, grant), observation: { ...observation, error, ended: ending.ended } };
  run.note({ type: 'setup', values: { [`token${done.size}`]: stored as Json } }); // An observation is JSON.
}

function withCredentials(text: string, replace: (value: string) => string): string {
  const replacer = (_: string, lead: string, value: string): string =>
    lead + replace(lead.endsWith('"') ? String(parseJson(`"${value}"`) ?? value) : value);
  return text.replace(BARE_CREDENTIAL.test(text) ? BARE_CREDENTIAL : CREDENTIAL_FIELD, replacer);
}

function storedIn({ world }: ActiveRun): Stored[] {
  return Object.entries(world.setup).flatMap(([key, value]) =>
    /^token\d+$/.test(key) && isStored(value) ? [value] : [],
  );
}

function isStored(value: Json): value is Json & Stored {
  return isObject(value) && typeof value.name === 'string' && isObject(value.parameters) && isObject(value.observation);
}
