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
import { authorizationClaims, type Claim, changedClaims, storedClaims, userClaim } from './sign-in.js';

const MAX_BYTES = 256 * 1024;
const MAX_REMEMBERED = 200;

/** They prove who asks, or are new each time, so they differ between machines while the request is the same. */
const CREDENTIAL_PARAMETER = /secret|assertion$|password|token(code)?$|^code/i;
const VOLATILE_PARAMETER = /^(RoleSessionName|SerialNumber|ExternalId|nonce|x-.*|.*request-id)$/i;
/** They say who asks. That may come from a variable, or be a key, so they are kept as claims. */
const USER_PARAMETERS = ['username', 'client_id'];

const NAME = '[\\w.-]*(?:token|secret|secret_?access_?key|access_?key_?id|private_?key|signature|password|jwt)';
/** Where an answer holds a credential: in JSON, XML or a form. The first group is what leads up to it. */
const CREDENTIAL_FIELD = new RegExp(
  `("${NAME}"\\s*:\\s*"|<${NAME}>|(?:^|&)${NAME}=)((?<=")(?:[^"\\\\]|\\\\.)+|(?<=>)[^<]+|(?<==)[^&\\s]+)`,
  'gi',
);
/** A metadata service answers with the bare token. */
const BARE_CREDENTIAL = /^()([\w.~+/=-]{20,})(?=\s*$)/;

/** A request for a token and its answer, as they were. */
type Grant = Asked & { head?: Head; text: string; ending: Ending };
type Asked = { name: string; parameters: Record<string, string>; claims: Claim[] };
type Ending = { error?: unknown; ended?: 'cancelled' };
type Stored = { name: string; parameters: JsonObject; claims?: JsonObject; observation: Observation };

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
  const asked = outside(() => askedBy(run, request));
  const { name, parameters } = outside(() => redacted(run, asked));
  const changesFrom = (stored: Stored): string[] => [
    ...Object.keys({ ...parameters, ...stored.parameters }).filter(
      (key) => digest(parameters[key]) !== digest(stored.parameters[key]),
    ),
    ...changedClaims(asked.claims, stored.claims),
  ];
  const alike = storedIn(run).filter((stored) => stored.name === name);
  const equal = alike.filter((stored) => changesFrom(stored).length === 0);
  const candidates = equal.length > 0 ? equal : alike;
  const used = played.get(run) ?? new Set();
  const stored = candidates.find((one) => !used.has(one)) ?? candidates.at(-1);
  if (!stored) return undefined;
  played.set(run, used.add(stored));
  if (equal.length === 0) {
    const message = `${name} got a token that was recorded for another ${changesFrom(stored).join(', ')}. Record the run again.`;
    run.unchecked('other_request', message);
  }
  return playAtOnce(stored.observation, sink, decoded);
}

function askedBy({ redactor }: ActiveRun, request: WireRequest): Asked {
  const sent = parametersOf(request);
  const all = Object.entries(sent);
  // An error may repeat them.
  for (const credential of credentialsIn(request.headers)) redactor.learnCredential(credential);
  const secrets = all.flatMap(([name, value]) => (CREDENTIAL_PARAMETER.test(name) ? [value] : []));
  for (const value of secrets) redactor.learnCredential({ value, named: true });
  const compared = all.filter(
    ([name]) => !CREDENTIAL_PARAMETER.test(name) && !VOLATILE_PARAMETER.test(name) && !isUser(name),
  );
  const asserted = payloadOf(sent.assertion);
  for (const name of ['scope', 'target_audience'])
    if (typeof asserted[name] === 'string') compared.push([`asserted ${name}`, asserted[name]]);
  const claims = [
    ...USER_PARAMETERS.map((user) => userClaim(user, all.find(([name]) => name.toLowerCase() === user)?.[1] ?? '')),
    ...(sent.assertion ? [userClaim('asserted subject', String(asserted.sub ?? ''))] : []),
    ...authorizationClaims(request.headers),
  ].map((claim) => (secrets.includes(claim.value) && claim.value ? { ...claim, mayBeKey: true } : claim));
  return { name: `${request.method} ${request.url.pathname}`, parameters: Object.fromEntries(compared), claims };
}

function isUser(parameter: string): boolean {
  return USER_PARAMETERS.includes(parameter.toLowerCase());
}

/** A service account says what it asks for inside the JWT that it signs. */
function payloadOf(assertion = ''): JsonObject {
  const payload = parseJson(Buffer.from(assertion.split('.')[1] ?? '', 'base64url').toString());
  return isObject(payload) ? payload : {};
}

function redacted({ redactor }: ActiveRun, asked: Asked): Pick<Stored, 'name' | 'parameters'> {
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
  const claims = storedClaims(grant.claims, run.redactor);
  const text = withCredentials(grant.text, (value) => run.redactor.hideCredential(value, 'outside'));
  const plain = head && { ...head, headers: without(head.headers, 'content-encoding') };
  const chunks = text ? [Buffer.from(text)] : [];
  const { observation } = describeResponse({ head: plain, chunks, decoded: true }, run.redactor);
  const error = 'error' in ending ? run.store(ending.error, 'outside', grant.name) : undefined;
  const stored: Stored = {
    ...redacted(run, grant),
    claims,
    observation: { ...observation, error, ended: ending.ended },
  };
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
