import type { Socket } from 'node:net';
import { decode } from '../../../format/values/decode.js';
import { callerOf } from '../../../platform/caller.js';
import { own } from '../../../platform/json.js';
import type { Scope } from '../../record/scope.js';
import type { MemorySocket } from './memory-socket.js';

const FIELDS = ['remoteAddress', 'remotePort', 'remoteFamily', 'localAddress', 'localPort', 'localFamily'];
const TLS_FIELDS = ['encrypted', 'authorized', 'authorizationError', 'alpnProtocol', 'servername'];
const TLS_METHODS = ['getPeerCertificate', 'getProtocol', 'getCipher'];

const counts = new WeakMap<object, number>();
const known = new WeakMap<Socket, Map<string, unknown>>();

/**
 * Lets a socket in memory tell of the real connection, which the function that it returns is given. What the agent
 * reads of that is noted in the run, for a replay to give back.
 */
export function showPeer({ run, inner }: Scope, socket: MemorySocket, url: URL): (live: Socket) => void {
  const number = (counts.get(run) ?? 0) + 1;
  if (!inner) counts.set(run, number);
  let peer: Map<string, unknown> | undefined;
  const noted = new Set<string>();
  const read = (key: string, anchor: () => unknown): unknown => {
    const name = `${key} of socket ${number}`;
    if (!peer) return run.world.sealed ? decode(own(run.world.setup, name)) : undefined;
    const value = peer.get(key);
    if (value !== undefined && !inner && !noted.has(key) && callerOf(anchor)) {
      noted.add(key);
      run.guard(() => run.note({ type: 'setup', values: { [name]: run.store(value, 'outside', 'a socket') } }));
    }
    return value;
  };
  const isSecure = url.protocol === 'https:';
  for (const key of isSecure ? [...FIELDS, ...TLS_FIELDS] : FIELDS) {
    const get = (): unknown => read(key, get);
    Object.defineProperty(socket, key, { get, set() {}, configurable: true });
  }
  for (const key of isSecure ? TLS_METHODS : []) {
    const method = (): unknown => read(key, method);
    Object.defineProperty(socket, key, { value: method, configurable: true, writable: true });
  }
  return (live) => {
    peer = known.get(live) ?? peerOf(live);
    known.set(live, peer);
  };
}

/** Read at once, since the real socket may have closed by the time that the client is handed its response. */
function peerOf(live: Socket): Map<string, unknown> {
  return new Map([
    ...[...FIELDS, ...TLS_FIELDS].map((key) => [key, Reflect.get(live, key)] as const),
    ...TLS_METHODS.map((key) => [key, Reflect.get(live, key)?.call(live)] as const),
  ]);
}
