import type { Action } from '../../../format/trajectory/run.js';
import { headerOf, lowerCased, without } from '../../../format/wire/headers.js';
import { isObject, type Json, parseJson } from '../../../platform/json.js';
import { download } from '../../boundaries/http/fetch-once.js';
import type { WireRequest } from '../../record/requests/describe-request.js';
import type { Control, Send, Sink } from '../../record/requests/exchange.js';
import { playFailure } from '../../record/requests/play-response.js';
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

/** Sends the agent's request to the same address, for another model. */
export function sendTo(model: string, request: WireRequest, sink: Sink, by: Send = byFetch): Control {
  const headers = without(lowerCased(request.headers), ...PER_CONNECTION);
  if (headerOf(headers, 'authorization')?.startsWith('AWS4-')) {
    const message = 'The request is signed for its model, so --model cannot change it. Change the model in the code.';
    return playFailure(usage(message), sink);
  }
  const body = JSON.stringify(inBody(parseJson(String(request.body)), model));
  return by({ ...request, url: new URL(inUrl(request.url.href, model)), headers, body }, sink);
}

function byFetch({ url, method, headers, body }: WireRequest, sink: Sink): Control {
  // `fetch` undoes any compression, which the agent's own transport may not expect.
  const head: Sink['head'] = (arrived) =>
    sink.head({ ...arrived, headers: without(arrived.headers, 'content-encoding', 'content-length') });
  return download((signal) => fetch(url, { method, headers, body, signal, redirect: 'manual' }), { ...sink, head });
}
