import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import tls from 'node:tls';
import { isCredentialHeader } from '../../format/redact/names.js';
import { decode } from '../../format/values/decode.js';
import { type HeaderList, headerOf, toMap, without } from '../../format/wire/headers.js';
import { unsealed } from '../../platform/context.js';
import { messageOf, ownCause } from '../../platform/errors.js';
import type { Json } from '../../platform/json.js';
import { type Method, patch } from '../../platform/patch.js';
import { real } from '../../platform/real.js';
import { failure } from '../record/output.js';
import { LACK_NOTICE } from '../replay/lacks/wording.js';
import type { Replay } from '../replay/session.js';
import { watchForStall } from '../replay/stall.js';
import { watchInbound } from './inbound.js';
import { type Inbound, inboundOnWire } from './inbound-request.js';

const LISTEN_TIMEOUT_S = 30;
/** A program may open several servers, and only one of them knows the request's route. */
const OTHER_SERVER_MS = 1000;
const REDIRECTS = [302, 303, 307];

/** Says why, if the program ends or stalls before the function that this returns is called. */
export function expectToListen(patience: number | undefined, report: (problem?: string) => void): () => void {
  const exit = process.exit.bind(process);
  const stall = watchForStall(patience);
  const limit = Math.max(LISTEN_TIMEOUT_S, patience ?? 0);
  let problem: string | undefined;
  const giveUp = (cause: string): void => {
    problem = `The program does not listen. ${cause}`;
    exit(1);
  };
  const onCrash = (error: unknown): void => {
    problem = `The program crashed before it listened: ${messageOf(ownCause(error) ?? error).replace(/\.?\s*$/, '.')}`;
  };
  const onExit = (): void => report(problem);
  const busy = `It was still busy after ${limit} s. If it only needs longer, raise --timeout.`;
  const timer = real.setTimeout(giveUp, Math.min(limit * 1000, 2 ** 31 - 1), busy).unref();
  stall.stalled.then(giveUp);
  process.on('uncaughtExceptionMonitor', onCrash).on('exit', onExit);
  return () => {
    real.clearTimeout(timer);
    stall.stop();
    process.off('uncaughtExceptionMonitor', onCrash).off('exit', onExit);
  };
}

type Stages = { onListening(): void; start(): Replay; save(replay: Replay): void };

/** Sends the recorded request to the program's own server, once that listens. */
export function replayServer(input: Json[], supplied: HeaderList, { onListening, start, save }: Stages): void {
  const inbound = decode(input[0]) as Inbound; // Written by `describeInbound`.
  const servers: net.Server[] = [];
  let [sending, expected] = [false, false];
  const exit = process.exit.bind(process);
  let giveUp: NodeJS.Timeout | undefined;

  const next = (): void => {
    const server = sending ? undefined : servers.shift();
    if (!server) return;
    onListening();
    real.clearTimeout(giveUp);
    sending = expected = true;
    unsealed(() => send(server, inbound, supplied));
  };
  watchInbound((_, response) => {
    if (!expected) return undefined;
    expected = false;
    const replay = start();
    const { run, world } = replay;
    for (const [, value] of supplied) run.redactor.learnCredential({ value: value.replace(/^\w+ /, ''), named: true });
    run.start();
    response.once('finish', () => noteMissingCredentials(replay, response.statusCode, inbound, supplied));
    if (world.order.count('disconnect') > 0)
      run.post({ id: 'disconnect', recorded: 'disconnect', closed: false }, () => response.destroy());
    process.on(
      'uncaughtExceptionMonitor',
      (error) => process.listenerCount('uncaughtException') || run.end(failure(run, error)),
    );
    run.onEnd(() => {
      save(replay);
      const misdirected = response.statusCode === 404 && replay.result().steps.length === 0;
      giveUp = real.setTimeout(() => exit(0), misdirected ? OTHER_SERVER_MS : 0);
      sending = !misdirected;
      next();
    });
    return run;
  });
  patch<Method>(net.Server.prototype, 'listen', {
    apply(listen, server: net.Server, args): unknown {
      const speaksHttp =
        server instanceof http.Server || server instanceof https.Server || server.constructor.name.startsWith('Http2');
      if (!speaksHttp) return Reflect.apply(listen, server, args);
      server.once('listening', () => real.setImmediate(() => servers.push(server) && next()));
      // On a port of its own, so that it neither clashes with a running copy nor is open to others.
      return Reflect.apply(listen, server, [0, '127.0.0.1', ...args.filter((arg) => typeof arg === 'function')]);
    },
  });
}

/** The server turned the request away, or sent it off to sign in, where the recording got through. */
function noteMissingCredentials(
  { run, result }: Replay,
  status: number,
  { headers }: Inbound,
  supplied: HeaderList,
): void {
  const missing = Object.keys(headers).filter(
    (name) => isCredentialHeader(name) && headerOf(supplied, name) === undefined,
  );
  const turnedAway = status === 401 || status === 403 || (REDIRECTS.includes(status) && result().steps.length === 0);
  if (missing.length === 0 || !turnedAway) return;
  const flags = missing.map((name) => `--header "${name}: …"`).join(' ');
  run.notice({
    kind: LACK_NOTICE,
    message: `the server refused the request, whose credentials were redacted. Supply them with ${flags}.`,
  });
}

function send(server: net.Server, inbound: Inbound, supplied: HeaderList): void {
  const { headers, bytes } = inboundOnWire(inbound, supplied);
  const { port } = server.address() as net.AddressInfo; // It listens on a TCP port.
  const secure = server instanceof tls.Server;
  const length = bytes.length > 0 ? { 'content-length': String(bytes.length) } : {};
  const origin = `${secure ? 'https' : 'http'}://127.0.0.1:${port}`;
  // The peer is this very process, whose certificate is for some other name.
  const trust = { rejectUnauthorized: false };
  const request = server.constructor.name.startsWith('Http2')
    ? http2
        .connect(origin, trust)
        .request(
          { ...toMap(without(headers, 'host')), ...length, ':method': inbound.method, ':path': inbound.url },
          { endStream: false },
        )
        .resume()
    : (secure ? https : http).request(
        origin,
        {
          ...trust,
          method: inbound.method,
          path: inbound.url,
          headers: { ...toMap(headers), ...length },
          agent: false,
        },
        (response) => response.on('error', () => {}).resume(),
      );
  request.on('error', () => {});
  request.end(bytes);
}
