import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '../../../config/schema.js';
import { settings } from '../../../config/settings.js';
import { decoded } from '../../../format/providers/lenient.js';
import { messageOf } from '../../../platform/errors.js';
import type { Json } from '../../../platform/json.js';
import type { Evaluation } from '../alarms.js';
import { PAYLOADS } from './payloads.js';

type Route = NonNullable<NonNullable<Config['alarms']>['routes']>[number];

/** `route` counts from 1. A webhook's URL is a secret, so only its host is given. */
type Delivery = { route: number; format: string; host: string | null; alarms: string[]; error: string | null };

const TIMEOUT_MS = 10_000;
const PAUSES_MS = [0, 250, 1000];

/** Sends the firing alarms to every route that matches. One that fails does not hold back the others. */
export async function notify(evaluation: Evaluation): Promise<Delivery[]> {
  const routes = settings().alarms?.routes ?? [];
  const deliveries = await Promise.all(routes.map((route, index) => deliver(route, index + 1, evaluation)));
  return deliveries.filter(({ alarms, error }) => alarms.length > 0 || error !== null);
}

async function deliver(route: Route, number: number, { alarms, at }: Evaluation): Promise<Delivery> {
  const matching = alarms.filter(
    ({ state, severity, id }) =>
      state === 'firing' && (route.severity ?? severity) === severity && (route.alarms?.includes(id) ?? true),
  );
  const delivery = { route: number, format: route.format, alarms: matching.map(({ id }) => id) };
  const address = route.url ?? process.env[route['url-env'] ?? '']?.trim() ?? '';
  // This is said even when nothing fires, so that it is not first found during an outage.
  if (!/^https?:\/\//i.test(address) || !URL.canParse(address)) {
    return { ...delivery, host: null, error: `${route['url-env']} is not set to an http or https URL` };
  }
  const url = new URL(address);
  if (route.format === 'alertmanager' && url.pathname === '/') url.pathname = '/api/v2/alerts';
  const error = matching.length > 0 ? await post(url, PAYLOADS[route.format](matching, at)) : null;
  return { ...delivery, host: url.host, error };
}

/** Resolves to what went wrong, or to null. */
async function post(url: URL, payload: Json): Promise<string | null> {
  const headers = new Headers({ 'content-type': 'application/json' });
  // fetch refuses a URL with a password in it.
  const login = Buffer.from(`${decoded(url.username)}:${decoded(url.password)}`).toString('base64');
  if (url.username || url.password) headers.set('authorization', `Basic ${login}`);
  const request = { method: 'POST', headers, body: JSON.stringify(payload), redirect: 'manual' } as const;
  let problem = '';
  for (const pause of PAUSES_MS) {
    await sleep(pause);
    try {
      const signal = AbortSignal.timeout(TIMEOUT_MS);
      const response = await fetch(`${url.origin}${url.pathname}${url.search}`, { ...request, signal });
      await response.body?.cancel();
      if (response.ok) return null;
      problem = `${url.host} answered with status ${response.status}`;
      if (response.status < 500 && response.status !== 429) break;
    } catch (error) {
      problem = `${url.host} did not answer: ${messageOf((error instanceof Error && error.cause) || error)}`;
    }
  }
  return problem;
}
