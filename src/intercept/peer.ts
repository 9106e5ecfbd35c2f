import type { Socket } from 'node:net';
import type { Scope } from '../record/scope.js';
import { own } from '../trajectory/json.js';
import { decode } from '../values/decode.js';
import { callerOf } from './caller.js';
import type { MemorySocket } from './memory-socket.js';

const FIELDS = ['remoteAddress', 'remotePort', 'remoteFamily', 'localAddress', 'localPort', 'localFamily'];
const TLS_FIELDS = ['encrypted', 'authorized', 'authorizationError', 'alpnProtocol', 'servername'];
const TLS_METHODS = ['getPeerCertificate', 'getProtocol', 'getCipher'];

const counts = new WeakMap<object, number>();

/**
 * Lets a socket in memory tell of the real connection, which the function that it returns is given. What the agent
 * reads of that is noted in the run, for a replay to give back.
 */
export function showPeer({ run, inner }: Scope, socket: MemorySocket, url: URL): (live: Socket) => void {
  const number = (counts.get(run) ?? 0) + 1;
  if (!inner) counts.set(run, number);
  let live: Socket | undefined;
  /** A real socket may have closed by the time that the client is handed its response. */
  const kept = new Map<string, unknown>();
  const noted = new Set<string>();
  const read = (key: string, anchor: () => unknown, args?: unknown[]): unknown => {
    const name = `${key} of socket ${number}`;
    if (!live) return run.world.sealed ? decode(own(run.world.setup, name)) : undefined;
    const value = (args ? Reflect.get(live, key)?.apply(live, args) : Reflect.get(live, key)) ?? kept.get(key);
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
    const method = (...args: unknown[]): unknown => read(key, method, args);
    Object.defineProperty(socket, key, { value: method, configurable: true, writable: true });
  }
  return (given) => {
    live = given;
    for (const key of FIELDS) kept.set(key, Reflect.get(given, key));
  };
}
