import { recognise } from '../../../format/providers/index.js';
import type { Redactor } from '../../../format/redact/redactor.js';
import { rewriteText } from '../../../format/redact/rewrite.js';
import { rewriteBody } from '../../../format/redact/rewrite-body.js';
import { rewriteUrl } from '../../../format/redact/rewrite-url.js';
import { captures } from '../../../format/trajectory/captures.js';
import type { Action, Body, Role } from '../../../format/trajectory/run.js';
import { parseRequestBody } from '../../../format/wire/body.js';
import { decompress, holdsTooMuch, isCompressed } from '../../../format/wire/compression.js';
import { type HeaderList, headerOf, lowerCased, toMap } from '../../../format/wire/headers.js';
import { isObject } from '../../../platform/json.js';
import { LIMITS, sizeText } from '../../../platform/limits.js';
import type { ActiveRun } from '../active-run.js';
import { type Carriage, modelCarriage, requestCarriage } from './carried-credentials.js';
import { sortFieldsAsEarlier } from './earlier-request-fields.js';
import { type Asked, credentialLabels, type Field, type Sorted, sortFields } from './request-fields.js';

export type WireRequest = { method: string; url: URL; headers: HeaderList; body?: string | Buffer };
/** What an import has in place of a run. */
export type Describer = Pick<ActiveRun, 'redactor' | 'content' | 'cannotStore'>;

/** The parts of a request that are behaviour. */
type Sent = Pick<WireRequest, 'method' | 'url'> & {
  model: ReturnType<typeof recognise>;
  fields: Field[];
  body: Body | undefined;
};

/** A request as it is stored and matched. Credentials are left out, so a replay needs none. */
export function describeRequest(request: WireRequest, run: Describer | ActiveRun): { role: Role; action: Action } {
  const { method, url } = request;
  const { redactor } = run;
  const body = bodyOf(request, run);
  const json = body && 'json' in body ? body.json : undefined;
  const model = method === 'POST' && isObject(json) ? recognise(url, json) : undefined;

  const query = url.search ? [...url.searchParams] : [];
  const asked = { method, url, headers: lowerCased(request.headers), query, isModel: model !== undefined };
  const { fields, secrets, carriage } = sorted(asked, run);
  for (const secret of secrets) redactor.learnCredential(secret);

  const sent: Sent = { method, url, model, body, fields: fields.filter(({ standing }) => standing !== 'credential') };
  const repeated = sent.fields.some(({ suspect }) => suspect) ? undefined : redactor.repeated(actionOf(sent));
  const action = repeated ?? redactor.apply('agent', () => actionOf(sent, redactor));
  carriage?.settle(credentialLabels(fields, asked), action);
  return { role: model ? 'model' : 'http', action };
}

function sorted(asked: Asked, run: Describer | ActiveRun): Sorted & { carriage?: Carriage } {
  if (!('world' in run)) return sortFields(asked);
  if (!captures(run.header, 'request-data')) return sortFieldsAsEarlier(asked);
  const carriage = asked.isModel
    ? modelCarriage(run)
    : requestCarriage(run, asked.method, asked.url.pathname, asked.headers);
  const isOwnId = (value: string): boolean => value === run.header.conversation_id || run.order.uuids.has(value);
  return { ...sortFields(asked, { had: carriage.had, isOwnId }), carriage };
}

/** With no redactor, the action as it was sent. */
function actionOf({ method, url, model, fields, body }: Sent, redactor?: Redactor): Action {
  const text = (value: string): string => (redactor ? rewriteText(value, redactor) : value);
  const { origin, path, query } = addressOf(url, fields, redactor);
  const headers = byName([...listAt('header', fields, redactor), ...cookieHeader(listAt('cookie', fields, redactor))]);
  const action: Action = { name: model ? text(model.endpoint.model ?? model.provider.api) : `${method} ${path}` };
  if (model) {
    action.api = model.provider.api;
    action.model = model.endpoint.model && text(model.endpoint.model);
  }
  action.method = method;
  action.url = origin + path;
  action.path = model?.endpoint.path ?? path;
  if (query.length > 0) action.query = toMap(query);
  if (headers.length > 0) action.headers = toMap(headers);
  if (body) action.body = redactor ? rewriteBody(body, redactor) : body;
  return action;
}

function addressOf(
  url: URL,
  fields: Field[],
  redactor?: Redactor,
): { origin: string; path: string; query: HeaderList } {
  const sent = listAt('query', fields);
  if (!redactor) return { origin: url.origin, path: url.pathname, query: sent };
  const { origin, path, covered } = rewriteUrl(url, sent, redactor);
  const query: HeaderList = listAt('query', fields, redactor).map(([name, value], at) => [name, covered[at] ?? value]);
  return { origin, path, query };
}

function listAt(place: Field['place'], fields: Field[], redactor?: Redactor): HeaderList {
  return fields
    .filter((field) => field.place === place)
    .map((field) =>
      redactor ? [rewriteText(field.name, redactor), storedValue(field, redactor)] : [field.name, field.value],
    );
}

function storedValue({ place, name, value, standing, suspect }: Field, redactor: Redactor): string {
  if (standing === 'doubtful') return redactor.hideDoubtful(value);
  if (!suspect) return rewriteText(value, redactor, [name]);
  if (place === 'cookie') return redactor.keepData(value, `${name}=`).replace(/^[^=]*=/, '');
  return place === 'header' ? redactor.keepData(value) : rewriteText(value, redactor);
}

function cookieHeader(cookies: HeaderList): HeaderList {
  const pairs = byName(cookies).map((cookie) => cookie.join('='));
  return pairs.length > 0 ? [['cookie', pairs.join('; ')]] : [];
}

function byName(list: HeaderList): HeaderList {
  return list.toSorted(([a], [b]) => (a < b ? -1 : Number(a > b)));
}

function bodyOf({ body, headers, url }: WireRequest, run: Describer): Body | undefined {
  if (body === undefined || body.length === 0) return undefined;
  const encoding = headerOf(headers, 'content-encoding');
  const content = (isCompressed(encoding) && decompress(Buffer.from(body), encoding)) || body;
  if (
    content.length > LIMITS.body ||
    (content === body && isCompressed(encoding) && holdsTooMuch(Buffer.from(body), encoding))
  ) {
    run.cannotStore(
      `The body of a request to ${url.host} is larger than ${sizeText(LIMITS.body)}, so it is neither stored nor compared.`,
    );
    return { text: '<oversized body>' };
  }
  const name = url.pathname.slice(-24);
  return parseRequestBody(content, headerOf(headers, 'content-type'), (text) => run.content.parse(name, text));
}
