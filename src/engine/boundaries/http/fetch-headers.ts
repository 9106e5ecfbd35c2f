import { captures } from '../../../format/trajectory/captures.js';
import { own } from '../../../platform/json.js';
import type { ActiveRun } from '../../record/active-run.js';

const MUTABLE = 'fetch gives mutable headers';
const withMutableHeaders = new WeakSet<ActiveRun>();

/** Node's `fetch` locks a response's headers. A mock or a framework's wrapper around it may not. */
export function noteIfMutable(run: ActiveRun, response: Response): Response {
  if (withMutableHeaders.has(run) || isLocked(response.headers)) return response;
  withMutableHeaders.add(run);
  run.guard(() => run.note({ type: 'setup', values: { [MUTABLE]: true } }));
  return response;
}

/** A release without `tokens` left them all mutable. */
export function lockedAsLive(run: ActiveRun, response: Response): Response {
  const isMutable = withMutableHeaders.has(run) || own(run.world.setup, MUTABLE) === true;
  return isMutable || !captures(run.header, 'tokens') ? response : locked(response);
}

function isLocked(headers: Headers): boolean {
  try {
    headers.delete('x-agenttel-absent');
    return false;
  } catch {
    return true;
  }
}

function locked(response: Response): Response {
  const replace = (target: object, key: string, value: () => unknown): object =>
    Object.defineProperty(target, key, { value, configurable: true, writable: true });
  for (const method of ['append', 'delete', 'set']) replace(response.headers, method, refuse);
  const clone = response.clone.bind(response);
  replace(response, 'clone', () => locked(clone()));
  return response;
}

function refuse(): never {
  throw new TypeError('immutable');
}
