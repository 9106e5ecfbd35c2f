import type { Action } from '../../../format/trajectory/run.js';
import type { HeaderList } from '../../../format/wire/headers.js';
import { type Json, own } from '../../../platform/json.js';
import type { ActiveRun } from '../active-run.js';
import { authorizationClaims, changedClaims, storedClaims } from './sign-in.js';

type Carrier = Pick<ActiveRun, 'world' | 'note' | 'unchecked' | 'redactor'>;

/** The credentials of one request, by label. A credential is no part of a step, so the run notes them beside it. */
export type Carriage = {
  /** In a replay: whether the recorded request had this one. */
  had?(label: string): boolean;
  /** Takes those that the request has now. */
  settle(labels: string[], action: Action): void;
};

/** What the latest request of a route carried, now and in the recording. */
type Route = { requests: number; carried?: string[]; recorded?: string[]; claimed?: string; recordedClaims?: Json };

const ID_OR_SECRET = /(?<=\/)(?:undefined(?![^/])|(?!(?:[a-z]+|v\d)(?![^/]))[^/]+)/g;
const routesByRun = new WeakMap<Carrier, Map<string, Route>>();

/** Each machine signs in to a model in its own way, so only the names are noted, once for the whole run. */
export function modelCarriage(run: Carrier): Carriage {
  const keyOf = (label: string): string => `credential of a model: ${label}`;
  const route = routeOf(run, 'model');
  return {
    had: run.world.sealed ? (label) => own(run.world.setup, keyOf(label)) === true : undefined,
    settle(labels) {
      const fresh = labels.filter((label) => !route.carried?.includes(label));
      if (fresh.length === 0) return;
      route.carried = [...(route.carried ?? []), ...fresh];
      run.note({ type: 'setup', values: Object.fromEntries(fresh.map((label) => [keyOf(label), true])) });
    },
  };
}

/**
 * For any other request, there is a line for each route, and another whenever its credentials change. A replay that
 * lacks one cannot tell an edit from a machine with no keys, so it lists that as unchecked.
 */
export function requestCarriage(run: Carrier, method: string, path: string, headers: HeaderList): Carriage {
  // The path is not redacted yet, so only its outline may go in the file.
  const outline = `${method} ${withoutIds(path).replace(/[a-z]+/g, (word) => String(word.length))}`;
  const route = routeOf(run, outline);
  const key = `credentials of request ${++route.requests} to ${outline}`;
  const noted = own(run.world.setup, key);
  if (Array.isArray(noted)) route.recorded = noted.map(String);
  const claimsKey = `sign-in of request ${route.requests} to ${outline}`;
  route.recordedClaims = own(run.world.setup, claimsKey) ?? route.recordedClaims;
  return {
    had: run.world.sealed ? (label) => route.recorded?.includes(label) ?? false : undefined,
    settle(labels, action) {
      const isNews = route.carried?.join() !== labels.join();
      if (isNews || noted !== undefined) run.note({ type: 'setup', values: { [key]: labels } });
      route.carried = labels;
      if (route.recorded) listDifferences(run, withoutIds(action.name), route.recorded, labels);
      settleClaims(run, route, claimsKey, headers, withoutIds(action.name));
    },
  };
}

function settleClaims(run: Carrier, route: Route, key: string, headers: HeaderList, request: string): void {
  const claims = authorizationClaims(headers);
  const stored = storedClaims(claims, run.redactor);
  const claimed = JSON.stringify(stored);
  if (claimed !== (route.claimed ?? '{}') || own(run.world.setup, key) !== undefined)
    run.note({ type: 'setup', values: { [key]: stored } });
  route.claimed = claimed;
  for (const label of changedClaims(claims, route.recordedClaims))
    run.unchecked(
      'value',
      `${request} was recorded with another ${label}, and got the recorded answer. If the code has changed it, record the run again.`,
    );
}

/** With `*` for each part that may be another in a replay, or in the next run. */
function withoutIds(path: string): string {
  return path.replace(ID_OR_SECRET, '*');
}

function routeOf(run: Carrier, name: string): Route {
  const routes = routesByRun.get(run) ?? new Map<string, Route>();
  const route = routes.get(name) ?? { requests: 0 };
  routesByRun.set(run, routes.set(name, route));
  return route;
}

function listDifferences(run: Carrier, request: string, recorded: string[], carried: string[]): void {
  for (const label of recorded.filter((one) => !carried.includes(one)))
    run.unchecked(
      'value',
      `${request} was recorded with a credential (${label}), and now has none. If this machine only lacks the key, set its variable to any value. If the code no longer sends it, record the run again.`,
    );
  for (const label of carried.filter((one) => !recorded.includes(one)))
    run.unchecked(
      'value',
      `${request} now has a credential (${label}) that it was not recorded with. If only this machine has the key, unset its variable. If the code now sends it, record the run again.`,
    );
}
