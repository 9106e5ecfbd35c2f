import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import tls from 'node:tls';
import { type Method, patch } from '../intercept/patch.js';
import { real } from '../intercept/real.js';
import { escapeRegExp } from '../patterns.js';
import type { ActiveRun } from '../record/active-run.js';
import { failure } from '../record/output.js';
import { outside, unsealed } from '../record/scope.js';
import { isCredentialHeader } from '../redact/names.js';
import { inputOf } from '../replay/real-values.js';
import { sealProcess } from '../replay/sealed-process.js';
import { type Replay, startReplay } from '../replay/session.js';
import { writeRun } from '../store/folder.js';
import type { Json } from '../trajectory/json.js';
import { readTrajectory } from '../trajectory/reader.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import { decode } from '../values/decode.js';
import { type HeaderList, headerOf, toMap, without } from '../wire/headers.js';
import type { ReplayRequest } from './environment.js';
import { watchInbound } from './inbound.js';
import { type Inbound, inboundOnWire } from './inbound-request.js';
import { followScript } from './script.js';

const LISTEN_TIMEOUT_MS = 30_000;
/** A program may open several servers, and only one of them knows the request's route. */
const OTHER_SERVER_MS = 1000;

/** Replays a run in the process of the user's program, before any of its code has loaded. */
export function replayProgram({ run, result, headers, whatIf }: ReplayRequest): void {
  const recorded = readTrajectory(run);
  sealProcess(whatIf);
  const start = (): Replay => startReplay(recorded, { whatIf });
  const save = (replay: Replay): void => outside(() => writeRun(result, replay.result().lines));
  if (recorded.header.program === 'server') replayServer(inputOf(recorded, whatIf), start, headers, save);
  else replayScript(recorded, start(), save);
}

function replayScript(recorded: Trajectory, replay: Replay, save: (replay: Replay) => void): void {
  const { run } = replay;
  const input = run.world.align(run.store(process.argv.slice(2), 'agent', 'the arguments'), recorded.header.input);
  // The program gets the recorded arguments, unless the command gives others. A redacted one is its placeholder.
  if (
    process.argv.length === 2 ||
    JSON.stringify(input) === JSON.stringify(recorded.header.input) ||
    sameButRedacted(recorded)
  ) {
    process.argv.splice(2, Number.POSITIVE_INFINITY, ...replay.world.input.map(String));
  } else if (Array.isArray(input)) {
    run.header.input = input;
  }
  run.start();
  followScript(run, () => save(replay));
  // A replay that was stopped has nothing left to answer the program with.
  run.done.then(() => process.exit(1));
}

/** Whether the arguments are the recorded ones as they were before redaction, as far as that can be told. */
function sameButRedacted({ header, placeholders }: Trajectory): boolean {
  const given = process.argv.slice(2);
  const fits = (recorded: string, index: number): boolean => {
    const parts = placeholders.reduce((pieces, { text }) => pieces.flatMap((piece) => piece.split(text)), [recorded]);
    return new RegExp(`^${parts.map(escapeRegExp).join('.+')}$`, 's').test(given[index] ?? '');
  };
  return given.length === header.input.length && header.input.map(String).every(fits);
}

function replayServer(input: Json[], start: () => Replay, supplied: HeaderList, save: (replay: Replay) => void): void {
  const inbound = decode(input[0]) as Inbound; // Written by `describeInbound`.
  const servers: net.Server[] = [];
  let [sending, expected] = [false, false];
  const exit = process.exit.bind(process);
  let giveUp = real.setTimeout(() => exit(1), LISTEN_TIMEOUT_MS).unref();

  const next = (): void => {
    const server = sending ? undefined : servers.shift();
    if (!server) return;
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
    response.once('finish', () => noteMissingCredentials(run, response.statusCode, inbound, supplied));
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

function noteMissingCredentials(run: ActiveRun, status: number, { headers }: Inbound, supplied: HeaderList): void {
  const missing = Object.keys(headers).filter(
    (name) => isCredentialHeader(name) && headerOf(supplied, name) === undefined,
  );
  if (missing.length === 0 || (status !== 401 && status !== 403)) return;
  const flags = missing.map((name) => `--header "${name}: …"`).join(' ');
  run.notice({
    kind: 'credential',
    message: `The server refused the request, whose credentials were redacted. Supply them with ${flags}.`,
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
