import type { Agent, ClientRequest, ClientRequestArgs, IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { type HeaderList, toList, toMap, without } from '../../../format/wire/headers.js';
import type { Control, Sink } from '../../record/requests/exchange.js';
import { hideFromChannels } from './channels.js';

const http = process.getBuiltinModule('node:http');

/** How the client's request would have got its socket. */
export type Route = {
  agent?: Agent & { options?: { timeout?: number } };
  options: ClientRequestArgs;
  connect(request: ClientRequest, options: ClientRequestArgs): unknown;
};

type Content = {
  headers: HeaderList;
  body: Readable;
  onRequest(request: ClientRequest): void;
  onResponse(response: IncomingMessage): void;
  onContinue?(): void;
};

const CHANNELS = ['request.created', 'request.start', 'request.error', 'response.finish'];

let Copy: typeof ClientRequest | undefined;

/**
 * The class of the real request. Tracers have seen the client's own already, so this one is kept from the places where
 * they listen: Node's diagnostics channels, and what `ClientRequest` adds to sending a message.
 */
function copyClass(like: ClientRequest): typeof ClientRequest {
  // By its prototypes, because a mocking library may have replaced `http.ClientRequest`.
  let native = Object.getPrototypeOf(like);
  while (Object.getPrototypeOf(native) !== http.OutgoingMessage.prototype) native = Object.getPrototypeOf(native);
  const Native: typeof ClientRequest = native.constructor;
  class Hidden extends Native {}
  for (const key of ['_storeHeader', '_finish'])
    Reflect.set(Hidden.prototype, key, Reflect.get(http.OutgoingMessage.prototype, key));
  hideFromChannels(
    CHANNELS.map((name) => `http.client.${name}`),
    (request) => request instanceof Hidden,
  );
  return Hidden;
}

/** Sends for real what the client wrote to its socket in memory. */
export function sendCopy(like: ClientRequest, route: Route, content: Content, sink: Sink): Control {
  const live = open(like, route, content.headers);
  content.onRequest(live);
  const { body } = content;
  let response: IncomingMessage | undefined;
  let over = false;
  const fail = (error: unknown): void => {
    if (!over) sink.fail(error);
    over = true;
  };
  live
    .on('continue', () => content.onContinue?.())
    .on('error', fail)
    .on('close', () => body.destroy())
    .on('response', (message) => {
      response = message;
      content.onResponse(message);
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
  if (!body.readableLength && !Reflect.get(body, 'writableEnded')) live.flushHeaders();
  body.pipe(live);
  return {
    abort() {
      over = true;
      live.destroy();
    },
    pause: () => response?.pause(),
    resume: () => response?.resume(),
  };
}

function open(like: ClientRequest, { agent, options, connect }: Route, headers: HeaderList): ClientRequest {
  const { method, path, protocol } = like;
  // agent-base looks for `node:https` on the stack unless it is told.
  const given = { secureEndpoint: protocol === 'https:', ...options };
  const direct = {
    protocol,
    keepAlive: Reflect.get(agent ?? {}, 'keepAlive'),
    maxSockets: agent?.maxSockets,
    addRequest: (live: ClientRequest) => connect(Object.assign(live, { agent }), given),
  };
  // Unless the client chose it, this is up to the agent, which only the copy gets to meet.
  const isImplicit = like.getHeaderNames().length > 0 && !like.hasHeader('connection');
  Copy ??= copyClass(like);
  return new Copy({
    ...options,
    agent: direct as unknown as Agent, // It has all that a request uses of one.
    method,
    path,
    protocol,
    // Not as a list, since a proxy's agent adds to them.
    headers: toMap(inOneSpelling(isImplicit ? without(headers, 'connection') : headers)),
    setHost: false,
    auth: undefined,
    timeout: undefined,
    signal: undefined,
  });
}

function inOneSpelling(headers: HeaderList): HeaderList {
  const spellings = new Map(headers.map(([name]) => [name.toLowerCase(), name]));
  return headers.map(([name, value]) => [spellings.get(name.toLowerCase()) ?? name, value]);
}
