import { AsyncResource } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import type { ClientRequest, ClientRequestArgs, IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { toList } from '../../../format/wire/headers.js';
import { processSeal } from '../../../platform/context.js';
import { type Method, patch } from '../../../platform/patch.js';
import { concerns, type Sink } from '../../record/requests/exchange.js';
import { Upload } from '../../record/requests/upload.js';
import type { Scope } from '../../record/scope.js';
import { scopeOfCall } from '../../record/strays.js';
import { refuseIfSealed } from '../seal/seal.js';
import { hideFromChannels } from './channels.js';
import { watchForConnectionEvents } from './connection-events.js';
import { type Route, sendCopy } from './http-copy.js';
import { respond } from './http-response.js';
import { MemorySocket } from './memory-socket.js';
import { showPeer } from './peer.js';
import { showHistory } from './request-history.js';

// An `import` would read its `WebSocket` getter, which loads all of undici.
const http = process.getBuiltinModule('node:http');

type Outgoing = ClientRequest & { timeout?: number; agent?: Route['agent'] };

/**
 * Every client of `node:http` and `node:https` asks an agent for its socket, whenever it imported them. In a run it
 * gets one in memory, so the request and response objects are Node's own.
 */
export function patchHttp(): void {
  patch(http.Agent.prototype, 'addRequest', ADD_REQUEST);
  hideFromChannels(
    ['request.start', 'response.created', 'response.finish'].map((name) => `http.server.${name}`),
    (request) => Object(request).socket instanceof MemorySocket,
  );
  // An agent need not inherit from `http.Agent`. A request stores its agent just before it turns to it.
  if ('agent' in http.ClientRequest.prototype) return;
  Object.defineProperty(http.ClientRequest.prototype, 'agent', {
    configurable: true,
    set(this: Outgoing, agent: object | null | undefined) {
      const value = scopeOfCall() || processSeal() ? hooked(agent) : agent;
      Object.defineProperty(this, 'agent', { value, configurable: true, enumerable: true, writable: true });
    },
  });
}

/** The outermost `addRequest` is ours, so a step is what the client asked for, before a proxy's agent rewrites it. */
function hooked(agent: object | null | undefined): object {
  if (!agent) return NO_AGENT;
  let owner = agent;
  while (owner && !Object.hasOwn(owner, 'addRequest')) owner = Object.getPrototypeOf(owner);
  patch(owner ?? agent, 'addRequest', ADD_REQUEST);
  return agent;
}

const ADD_REQUEST: ProxyHandler<Method> = {
  apply(target, agent: Route['agent'], args): unknown {
    const [request, options]: [Outgoing, ClientRequestArgs] = [args[0], args[1]];
    const connect = (by: ClientRequest, given: ClientRequestArgs): unknown => Reflect.apply(target, agent, [by, given]);
    return takeOver(request, { agent, options, connect }) ? undefined : Reflect.apply(target, agent, args);
  },
};

/** Stands in for the agent of a request that has `createConnection` in place of one. */
const NO_AGENT = {
  addRequest(request: Outgoing, options: ClientRequestArgs): void {
    request.agent = undefined;
    if (!takeOver(request, { options, connect: connectAlone })) connectAlone(request, options);
  },
};

/** What Node does for a request with no agent. */
function connectAlone(request: ClientRequest, options: ClientRequestArgs): void {
  let done = false;
  const created = (error: unknown, socket?: unknown): void => {
    if (!done) Reflect.apply(request.onSocket, request, [socket, error]);
    done = true;
  };
  try {
    const socket = options.createConnection?.({ ...options, path: options.socketPath }, created);
    if (socket) created(undefined, socket);
  } catch (error) {
    created(error);
  }
}

/** Whether the request is now in our hands. */
function takeOver(request: Outgoing, route: Route): boolean {
  const scope = scopeOfCall();
  const origin = originOf(request, route.options);
  if (!scope) {
    const refusal = refuseIfSealed(origin.replace(/.*\/\//, ''));
    if (refusal) Reflect.apply(request.onSocket, request, [undefined, refusal]);
    return refusal !== undefined;
  }
  const address = request.path.startsWith('/') ? origin + request.path : request.path;
  const isTunnel = request.method === 'CONNECT' || request.hasHeader('upgrade');
  if (isTunnel || !URL.canParse(address, origin) || !concerns(scope, request.method, request.path)) return false;
  serveInRun(scope, request, new URL(address, origin), route);
  return true;
}

function originOf({ protocol }: ClientRequest, { hostname, host, port }: ClientRequestArgs = {}): string {
  const name = String(hostname ?? host ?? 'localhost');
  return `${protocol}//${/^[^[].*:.*:/.test(name) || name.startsWith('::') ? `[${name}]` : name}:${port}`;
}

function serveInRun(scope: Scope, request: Outgoing, url: URL, route: Route): void {
  let upload: Upload | undefined;
  let flushed: (() => void) | undefined;
  let answered = false;
  const socket: MemorySocket = new MemorySocket(scope, {
    write(bytes, done) {
      if (parser.push(bytes)) done();
      else flushed = done;
    },
    read: () => upload?.resume(),
    // `pipeline` aborts the request when its source fails, and must get to report that before the hang-up.
    closesLate: () => !request.writableEnded,
    destroy(error) {
      // A real socket would still deliver what the client has written to it.
      if (answered && request.writableFinished) return;
      upload?.abort(error ?? undefined);
      parser.destroy();
    },
  });
  // Node's own server parses the request.
  const parser = new MemorySocket(scope, {
    write(bytes, done) {
      socket.push(bytes);
      done();
    },
    read() {
      const done = flushed;
      flushed = undefined;
      done?.();
    },
  });
  const peer = showPeer(scope, socket, url);
  const history = showHistory(scope, request, socket);
  watchForConnectionEvents(scope, socket, request);
  const begin = (message: IncomingMessage, onContinue?: () => void): void => {
    if (socket.destroyed) return;
    const headers = toList(message.rawHeaders);
    let live: IncomingMessage | undefined;
    const onResponse = (arrived: IncomingMessage): void => {
      live = arrived;
      peer(arrived.socket);
    };
    const response = respond(socket, request.method, {
      congested: () => upload?.pause(),
      isWhole: () => live?.complete ?? scope.run.world.sealed,
    });
    const head: Sink['head'] = (arrived) => {
      history.settle();
      response.head(arrived);
    };
    const fail: Sink['fail'] = (error) => {
      history.settle();
      response.fail(error);
    };
    const end: Sink['end'] = (trailers) => {
      answered = true;
      response.end(trailers);
    };
    upload = new Upload(scope, { method: request.method, url, headers }, message, {
      decoded: false,
      sink: { ...response, head, end, fail },
      send: (sink, body) =>
        sendCopy(request, route, { headers, body, onRequest: history.follow, onResponse, onContinue }, sink),
    });
  };
  parse(parser)
    .on('request', (message) => begin(message))
    .on('checkExpectation', (message) => begin(message))
    .on('checkContinue', (message, response: ServerResponse) => {
      const { sealed } = scope.run.world;
      begin(message, sealed ? undefined : AsyncResource.bind(() => response.writeContinue()));
      if (sealed && !upload?.isAnsweredEarly) response.writeContinue();
    });

  socket.once('free', () => socket.destroy());
  request.onSocket(socket as unknown as Socket); // It has all that a client uses of one.
  const timeout = request.timeout ?? route.agent?.options?.timeout;
  if (timeout) socket.setTimeout(timeout);
}

function parse(connection: MemorySocket): Server {
  const server = http.createServer({ requireHostHeader: false, maxHeaderSize: 1024 * 1024, insecureHTTPParser: true });
  // A tracer wraps `emit` to see the requests that the app serves, and this is none of them.
  server.emit = EventEmitter.prototype.emit;
  server.emit('connection', connection);
  return server;
}
