import { download } from '../intercept/fetch-once.js';
import type { WireRequest } from '../record/describe-request.js';
import type { Control, Sink } from '../record/exchange.js';
import { playFailure } from '../record/play-response.js';
import { isObject, type Json, parseJson } from '../trajectory/json.js';
import type { Action } from '../trajectory/run.js';
import { headerOf, lowerCased, without } from '../wire/headers.js';
import { usage } from './options.js';

const PER_CONNECTION = ['host', 'connection', 'content-length', 'transfer-encoding', 'accept-encoding', 'expect'];

function inUrl(url: string, model: string): string {
  const name = encodeURIComponent(model);
  return url
    .replace(/(\/models\/)[^/:]+(?=:\w+(\?|$))/, (_, before) => before + name)
    .replace(/(\/(?:model|deployments)\/)[^/]+(?=\/)/, (_, before) => before + name);
}

function inBody(body: Json | undefined, model: string): Json {
  return isObject(body) && 'model' in body ? { ...body, model } : (body ?? null);
}

/** The request as it is stored, had the agent asked for this model. */
export function actionFor(model: string, action: Action): Action {
  const { url = '', body } = action;
  const json = body && 'json' in body ? { ...body, json: inBody(body.json, model) } : body;
  return { ...action, name: model, model, url: inUrl(url, model), body: json };
}

function checkUnsigned({ headers }: WireRequest): Error | undefined {
  if (!headerOf(lowerCased(headers), 'authorization')?.startsWith('AWS4-')) return undefined;
  return usage('The request is signed for its model, so --model cannot change it. Change the model in the code.');
}

/** Sends the agent's request to the same address, for another model. */
export function sendTo(model: string, request: WireRequest, sink: Sink): Control {
  const signed = checkUnsigned(request);
  if (signed) return playFailure(signed, sink);
  const headers = without(lowerCased(request.headers), ...PER_CONNECTION).filter(([name]) => !name.startsWith(':'));
  const body = JSON.stringify(inBody(parseJson(String(request.body)), model));
  const send = (signal: AbortSignal): Promise<Response> =>
    fetch(inUrl(request.url.href, model), { method: 'POST', headers, body, signal, redirect: 'manual' });
  // `fetch` has undone any compression, which the agent's own transport may not expect.
  const head: Sink['head'] = (arrived) =>
    sink.head({ ...arrived, headers: without(arrived.headers, 'content-encoding', 'content-length') });
  return download(send, { ...sink, head });
}
