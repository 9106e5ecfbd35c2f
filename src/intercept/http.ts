import type { ClientRequest, Agent as HttpAgent, IncomingMessage, RequestOptions } from 'node:http';
import type { Socket } from 'node:net';
import type { WireRequest } from '../record/describe-request.js';
import { type Control, concerns, exchange, type Sink } from '../record/exchange.js';
import type { Scope } from '../record/scope.js';
import { scopeOfCall } from '../record/strays.js';
import { headerOf, toList, without } from '../wire/headers.js';
import { hasNoBody } from '../wire/response.js';
import { asSocketError } from './fetch-once.js';
import { MemorySocket } from './memory-socket.js';
import { type Method, patch } from './patch.js';

// An `import` would read its `WebSocket` getter, which loads all of undici.
const http = process.getBuiltinModule('node:http');

type Agent = HttpAgent & { options?: { timeout?: number } };
type Outgoing = ClientRequest & { timeout?: number };

/**
 * Every client of `node:http` and `node:https` asks an agent for its socket, whenever it imported them. In a run it
 * gets one in memory, so the request and response objects are Node's own.
 */
export function patchHttp(): void {
  patch<Method>(http.Agent.prototype, 'addRequest', {
    apply(target, agent: Agent, args): unknown {
      const scope = scopeOfCall();
      const [request, options]: [Outgoing, RequestOptions] = [args[0], args[1]];
      const tunnel = scope && (request.method === 'CONNECT' || request.hasHeader('upgrade'));
      if (!scope || tunnel || !concerns(scope, request.method, request.path)) return Reflect.apply(target, agent, args);
      const addRequest = (live: ClientRequest): unknown => Reflect.apply(target, agent, [live, options]);
      return serveInRun(scope, request, options, agent, addRequest);
    },
  });
}

function serveInRun(
  scope: Scope,
  request: Outgoing,
  options: RequestOptions,
  agent: Agent,
  addRequest: (live: ClientRequest) => unknown,
): void {
  let control: Control | undefined;
  const socket: MemorySocket = new MemorySocket(scope, {
    write: (bytes) => parser.push(bytes),
    read: () => control?.resume?.(),
    destroy(error) {
      control?.abort(error ?? undefined);
      parser.destroy();
    },
  });
  // Node's own server parses the request, and answers `Expect: 100-continue`.
  const parser = new MemorySocket(scope, { write: (bytes) => socket.push(bytes) });
  parse(parser, (message, body) => {
    const host = String(options.hostname ?? options.host ?? 'localhost');
    const origin = `${request.protocol}//${/^[^[].*:.*:/.test(host) || host.startsWith('::') ? `[${host}]` : host}:${options.port}`;
    const url = new URL(request.path.startsWith('/') ? origin + request.path : request.path, origin);
    const wire: WireRequest = { method: request.method, url, headers: toList(message.rawHeaders), body };
    const sink = respond(socket, request.method, () => control?.pause?.());
    const send = (arrivals: Sink): Control =>
      sendLive(request, options, shim(agent, request, addRequest), wire, arrivals);
    if (!socket.destroyed) control = exchange(scope, wire, { decoded: false, sink, send });
  });

  socket.once('free', () => socket.destroy());
  request.onSocket(socket as unknown as Socket); // It has all that a client uses of one.
  const timeout = request.timeout ?? agent.options?.timeout;
  if (timeout) socket.setTimeout(timeout);
}

function parse(connection: MemorySocket, onRequest: (message: IncomingMessage, body: Buffer) => void): void {
  const server = http.createServer(
    { requireHostHeader: false, maxHeaderSize: 1024 * 1024, insecureHTTPParser: true },
    (message) => {
      const chunks: Buffer[] = [];
      message.on('data', (chunk) => chunks.push(chunk)).on('end', () => onRequest(message, Buffer.concat(chunks)));
      message.on('error', () => {});
    },
  );
  server.emit('connection', connection);
}

/** The agent with our patch taken off, for the one real request. */
function shim(agent: Agent, { protocol }: ClientRequest, addRequest: (live: ClientRequest) => unknown): Agent {
  return Object.create(agent, { protocol: { value: protocol }, addRequest: { value: addRequest } });
}

function sendLive(like: ClientRequest, options: RequestOptions, agent: Agent, wire: WireRequest, sink: Sink): Control {
  const { method, path, protocol } = like;
  const headers = without(wire.headers, 'expect').flat();
  // By its prototype, because a mocking library may have replaced `http.ClientRequest`.
  const live: ClientRequest = new (Object.getPrototypeOf(like).constructor)({
    ...options,
    agent,
    method,
    path,
    protocol,
    headers,
    timeout: undefined,
    signal: undefined,
  });
  let response: IncomingMessage | undefined;
  let over = false;
  const fail = (error: unknown): void => {
    if (!over) sink.fail(error);
    over = true;
  };
  live.on('error', fail).on('response', (message) => {
    response = message;
    sink.head({
      status: message.statusCode ?? 200,
      statusText: message.statusMessage ?? '',
      headers: toList(message.rawHeaders),
    });
    message
      .on('data', sink.chunk)
      .on('error', fail)
      .on('end', () => sink.end(toList(message.rawTrailers)));
  });
  live.end(wire.body?.length ? wire.body : undefined);
  return {
    abort() {
      over = true;
      live.destroy();
    },
    pause: () => response?.pause(),
    resume: () => response?.resume(),
  };
}

/** Writes a response to the client. Its last bytes wait for the end, so that the step is over when the client is. */
function respond(socket: MemorySocket, method: string, congested: () => void): Sink {
  let [started, chunked, left] = [false, false, Number.POSITIVE_INFINITY];
  const held: Buffer[] = [];
  const write = (...pieces: (Buffer | string)[]): void => {
    held.push(...pieces.map((piece) => (typeof piece === 'string' ? Buffer.from(piece, 'latin1') : piece)));
    socket.touch();
    if (left > 0 && !socket.push(Buffer.concat(held.splice(0)))) congested();
  };
  const lines = (headers: [string, string][]): string =>
    `${headers.map((pair) => `${pair.join(': ')}\r\n`).join('')}\r\n`;
  return {
    head({ status, statusText, headers }) {
      started = true;
      const empty = method === 'HEAD' || (hasNoBody(status) && status !== 205);
      chunked = !empty && /chunked/i.test(headerOf(headers, 'transfer-encoding') ?? '');
      left = empty ? 0 : chunked ? left : Number(headerOf(headers, 'content-length') ?? left);
      write(`HTTP/1.1 ${status} ${statusText}\r\n${lines(headers)}`);
    },
    chunk(bytes) {
      left -= bytes.length;
      if (chunked) write(`${bytes.length.toString(16)}\r\n`, bytes, '\r\n');
      else write(bytes);
    },
    end(trailers = []) {
      const closeDelimited = !chunked && left === Number.POSITIVE_INFINITY;
      left = 1;
      if (chunked || held.length > 0) write(chunked ? `0\r\n${lines(trailers)}` : '');
      if (closeDelimited) socket.push(null);
    },
    fail(error) {
      const cause = asSocketError(error);
      // The client makes this error itself, from a connection that closes too early.
      socket.destroy(started && cause.message === 'aborted' ? undefined : cause);
    },
  };
}
