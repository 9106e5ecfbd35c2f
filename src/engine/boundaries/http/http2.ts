import http2, {
  type ClientHttp2Session,
  type ClientHttp2Stream,
  type OutgoingHttpHeaders,
  type SecureClientSessionOptions,
} from 'node:http2';
import { Duplex, PassThrough } from 'node:stream';
import { type HeaderList, headerOf, toList, toMap, without } from '../../../format/wire/headers.js';
import { processSeal } from '../../../platform/context.js';
import { type Method, patch } from '../../../platform/patch.js';
import type { WireRequest } from '../../record/requests/describe-request.js';
import { type Control, concerns, type Sink } from '../../record/requests/exchange.js';
import { Upload } from '../../record/requests/upload.js';
import { activeScope, type Scope } from '../../record/scope.js';
import { scopeOfCall } from '../../record/strays.js';
import { refuse, unnoticed } from '../seal/seal.js';
import { asSocketError } from './fetch-once.js';
import { MemorySocket } from './memory-socket.js';

/** Streams that both sides keep open have no one request to match. */
const TWO_WAY = /^application\/(grpc|vnd\.amazon\.eventstream)/;
const HTTP1_ONLY = ['connection', 'keep-alive', 'transfer-encoding'];

const nativeConnect = http2.connect;
const origins = new WeakMap<object, string>();
const standIns = new WeakSet<object>();
const connectOptions = new WeakMap<object, SecureClientSessionOptions>();

export function patchHttp2(): void {
  patch<typeof http2.connect>(http2, 'connect', {
    apply(connect, self, args): ClientHttp2Session {
      const scope = activeScope();
      const sealed = scope ? scope.run.world.sealed && !scope.inner : processSeal() !== undefined;
      const session = sealed
        ? standIn(
            connect,
            args[0],
            args.find((arg) => typeof arg === 'function'),
          )
        : unnoticed(() => Reflect.apply(connect, self, args));
      if (URL.canParse(args[0])) origins.set(session, new URL(args[0]).origin);
      if (sealed && typeof args[1] === 'object') connectOptions.set(session, args[1]);
      // A client that keeps the session for later must not find this one.
      if (sealed) scope?.run.onEnd(() => session.destroy());
      return session;
    },
  });
}

/** A real session over a connection that leads nowhere. */
function standIn(connect: typeof http2.connect, authority: string, listener?: () => void): ClientHttp2Session {
  const nowhere = new Duplex({ read() {}, write: (_bytes, _encoding, done) => done() });
  nowhere.on('finish', () => nowhere.destroy());
  const session = unnoticed(() => connect(authority, { createConnection: () => nowhere }, listener));
  standIns.add(session);
  return session;
}

/** Node does not export the session class, so it is taken from an instance. */
export function patchHttp2Sessions(): void {
  const sample = standIn(nativeConnect, 'http://localhost');
  sample.on('error', () => {}).destroy();
  patch<Method>(Object.getPrototypeOf(sample), 'request', {
    apply(target, session: ClientHttp2Session, args): unknown {
      const scope = scopeOfCall();
      const open = (): ClientHttp2Stream => Reflect.apply(target, session, args);
      if (!scope && !standIns.has(session) && !processSeal()) return open();
      const headers = toList(args[0]);
      const method = headerOf(headers, ':method') ?? 'GET';
      const url = new URL(originOf(session, headers) + (headerOf(headers, ':path') ?? '/'));
      if (scope && !concerns(scope, method, url.pathname)) return open();
      if (scope && method !== 'CONNECT' && !TWO_WAY.test(headerOf(headers, 'content-type') ?? '')) {
        const stream = requestInRun(
          scope,
          session,
          { method, url, headers },
          scope.run.world.sealed ? undefined : open(),
        );
        return (args[1]?.endStream ?? /^(GET|HEAD|DELETE)$/.test(method)) ? stream.end() : stream;
      }
      const refusal = refuse(`an HTTP/2 stream to ${url.host}${url.pathname}`);
      if (refusal) throw refusal;
      return open();
    },
  });
}

function originOf(session: ClientHttp2Session, headers: HeaderList): string {
  const symbol = Object.getOwnPropertySymbols(session).find(({ description }) => description === 'authority');
  const authority = headerOf(headers, ':authority') ?? (symbol && Reflect.get(session, symbol)) ?? 'localhost';
  return origins.get(session) ?? `${session.encrypted ? 'https' : 'http'}://${authority}`;
}

/** What the agent writes goes on to the real stream, if there is one. What comes back takes its turn. */
function requestInRun(
  scope: Scope,
  session: ClientHttp2Session,
  request: WireRequest,
  live: ClientHttp2Stream | undefined,
): MemorySocket {
  const written = new PassThrough();
  const stream: MemorySocket = new MemorySocket(scope, {
    write: (bytes, done) => void written.write(bytes, () => done()),
    final: () => written.end(),
    read: () => upload.resume(),
    destroy(error) {
      // A real stream would still deliver what the client has written to it.
      if (!stream.readableEnded || !stream.writableFinished) upload.abort(error ?? undefined);
    },
  });
  const upload: Upload = new Upload(scope, request, written, {
    decoded: false,
    sink: respond(stream, session, () => upload.pause()),
    send: (arrivals, body) => listen(body.pipe(live ?? openApart(session, request)), arrivals),
    sendOther: (other, arrivals) => listen(openApart(session, other).end(other.body), arrivals),
  });
  upload.hurry();
  const close = (code = 0, listener?: () => void): void => {
    if (listener) stream.once('close', listener);
    Object.assign(stream, { rstCode: code }).destroy();
  };
  Object.assign(stream, {
    session,
    close,
    id: live?.id ?? 1,
    rstCode: 0,
    aborted: false,
    pending: false,
    sentHeaders: toMap(request.headers),
  });
  return stream;
}

/** A replay's session leads nowhere, so a request that is live all the same gets one of its own. */
function openApart(like: ClientHttp2Session, { url, headers }: WireRequest): ClientHttp2Stream {
  const session = nativeConnect(url.origin, connectOptions.get(like)).on('error', () => {});
  return session
    .request({ ...toMap(headers), ':path': url.pathname + url.search }, { endStream: false })
    .once('close', () => session.close());
}

function listen(live: ClientHttp2Stream, sink: Sink): Control {
  let over = false;
  let trailers: HeaderList = [];
  const finish = (error?: unknown): void => {
    if (!over) error === undefined ? sink.end(trailers) : sink.fail(error);
    over = true;
  };
  let answered = false;
  const head = (response: OutgoingHttpHeaders): void => {
    answered = true;
    sink.head({ status: Number(response[':status']), statusText: '', headers: without(toList(response), ':status') });
  };
  const unanswered = (): Error | undefined =>
    answered
      ? undefined
      : Object.assign(new Error('The stream closed without a response'), { code: 'ERR_HTTP2_STREAM_CLOSED' });
  live
    .on('response', head)
    .on('data', sink.chunk)
    .on('trailers', (headers) => {
      trailers = toList(headers);
    })
    .on('error', finish)
    // A stream that was reset ends first, and reports its error after that.
    .on('end', () => answered && !live.rstCode && finish())
    .on('close', () => finish(unanswered()));
  return {
    abort() {
      over = true;
      live.close(http2.constants.NGHTTP2_CANCEL);
    },
    pause: () => live.pause(),
    resume: () => live.resume(),
  };
}

function respond(stream: MemorySocket, session: ClientHttp2Session, congested: () => void): Sink {
  return {
    head({ status, headers }) {
      const list = without(headers, ...HTTP1_ONLY);
      const map = toMap(list);
      const cookies = map['set-cookie'] === undefined ? {} : { 'set-cookie': [map['set-cookie']].flat() };
      stream.touch();
      stream.emit('response', { ':status': status, ...map, ...cookies }, 0, [
        ':status',
        String(status),
        ...list.flat(),
      ]);
    },
    chunk(bytes) {
      stream.touch();
      if (!stream.push(bytes)) congested();
    },
    end(trailers = []) {
      if (trailers.length > 0) stream.emit('trailers', toMap(trailers), 0, trailers.flat());
      stream.push(null);
      // Like a real stream, one that nobody reads still closes.
      if (stream.readableFlowing === null && stream.readableLength === 0) stream.resume();
    },
    fail(recorded) {
      const error = asSocketError(recorded);
      const code = Reflect.get(error, 'code');
      // A connection that could not be made fails the session first.
      if (
        code === 'ERR_HTTP2_STREAM_CANCEL' &&
        error.cause instanceof Error &&
        standIns.has(session) &&
        session.listenerCount('error') > 0
      ) {
        session.emit('error', error.cause);
      }
      stream.destroy(code === 'ERR_HTTP2_STREAM_CLOSED' ? undefined : error);
    },
  };
}
