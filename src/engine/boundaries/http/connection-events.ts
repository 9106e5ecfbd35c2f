import type { ClientRequest } from 'node:http';
import { captures } from '../../../format/trajectory/captures.js';
import { callerOf, callingPosition, packageCalling } from '../../../platform/caller.js';
import { warnOnce } from '../../../platform/warn.js';
import type { Scope } from '../../record/scope.js';
import type { MemorySocket } from './memory-socket.js';

const EVENTS = new Set<unknown>(['lookup', 'connect', 'secureConnect']);

/** A socket in memory is connected from the start. Whoever waits for it to connect, or times that, is told so. */
export function watchForConnectionEvents(scope: Scope, socket: MemorySocket, request: ClientRequest): void {
  const tell = (what: string): void =>
    tellOfLimit(
      scope,
      `In a run, the socket of a node:http request to ${request.host} is connected from the start, so ${what}.`,
    );
  socket.on('newListener', (event) => {
    if (EVENTS.has(event)) tell(`a listener for its '${event}' event is not called`);
  });
  const get = (): boolean => {
    if (isTimingConnection(get)) tell('a timeout for the lookup, connection or TLS handshake does not apply');
    return false;
  };
  Object.defineProperty(socket, 'connecting', { get, configurable: true, enumerable: true });
}

/** Clients ask whether a socket is connecting all the time. got and the AWS SDK ask from here if they have a timeout. */
function isTimingConnection(anchor: () => unknown): boolean {
  const owner = packageCalling(anchor);
  if (owner === 'got') return callingPosition(anchor)?.file.endsWith('timed-out.js') ?? false;
  return owner === 'app' || callerOf(anchor) === '@smithy/node-http-handler doWithSocket';
}

export function tellOfLimit({ run }: Scope, limit: string): void {
  if (!captures(run.header, 'tokens')) return;
  const message = `${limit} If your code depends on that, make the request in a tool().`;
  if (!run.world.sealed) warnOnce('connection events', message);
  run.guard(() => run.unchecked('not_recorded', message));
}
