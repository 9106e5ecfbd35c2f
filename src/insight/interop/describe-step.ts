import type { Config } from '../../config/schema.js';
import { type Describer, describeRequest } from '../../engine/record/requests/describe-request.js';
import { describeResponse } from '../../engine/record/requests/describe-response.js';
import { providerOf } from '../../format/providers/index.js';
import type { Action, Observation, Step } from '../../format/trajectory/run.js';
import { encode } from '../../format/values/encode.js';
import { documentsOf } from '../../format/wire/body.js';
import type { Json } from '../../platform/json.js';
import { costOf } from '../../telemetry/prices.js';
import type { Call, DraftStep, Exchange } from './draft.js';

type Described = Pick<Step, 'role' | 'action' | 'observation' | 'chunks'>;
type Context = Describer & { prices: Config['prices']; at: Date };

/** A step as the recorder would have stored it. */
export function describeStep(step: DraftStep, context: Context): Described {
  return 'request' in step ? describeExchange(step, context) : describeCall(step, context);
}

function describeCall({ role, name, args, result, error, encoded, spanId }: Call, { redactor }: Context): Described {
  // Encoded, so that a `$type` key in the source's data stays data.
  const store = (value: Json, origin: 'agent' | 'outside'): Json =>
    redactor.value(encoded ? value : encode(value), origin);
  const action = { name: String(store(name, 'agent')), args: args.map((value) => store(value, 'agent')) };
  if (error !== undefined) return { role, action, observation: { error: redactor.value(error, 'outside') } };
  // A span shows that the call ended, even where it does not say how.
  if (result === undefined) return { role, action, observation: spanId ? {} : { ended: 'unfinished' } };
  return { role, action, observation: { result: store(result, 'outside') } };
}

function describeExchange({ request, response, error, reported }: Exchange, context: Context): Described {
  const { redactor } = context;
  const { role, action } = describeRequest(request, context);
  const received = { head: response?.head, chunks: response?.body.length ? [response.body] : [], decoded: true };
  const { observation, chunks } = describeResponse(received, redactor);
  if (error !== undefined) observation.error = redactor.value(error, 'outside');
  else if (!response) observation.ended = 'unfinished';
  const answer = role === 'model' ? answerOf(action, observation, reported, context) : {};
  return { role, action, observation: { ...answer, ...observation }, chunks };
}

function answerOf(
  { api = '', model: requested, url = '' }: Action,
  { headers = {}, body }: Observation,
  { cost, ...reported }: Exchange['reported'] = {},
  { prices, at }: Context,
): Observation {
  const joined = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, String(value)]));
  const read = providerOf(api)?.answer({ documents: documentsOf(body), headers: joined });
  if (!read) return {};
  const answer = { ...read, ...reported, model: read.model ?? requested ?? null };
  return { ...answer, cost_usd: cost ?? costOf({ model: answer.model, usage: answer.usage, url, api, at }, prices) };
}
