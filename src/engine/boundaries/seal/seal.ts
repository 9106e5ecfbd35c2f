import childProcess from 'node:child_process';
import dgram from 'node:dgram';
import dns from 'node:dns';
import net from 'node:net';
import { basename } from 'node:path';
import workerThreads from 'node:worker_threads';
import { callSite } from '../../../platform/call-site.js';
import { processSeal, refusedAside } from '../../../platform/context.js';
import { AgenttelError } from '../../../platform/errors.js';
import { type Method, patch } from '../../../platform/patch.js';
import { shared } from '../../../platform/shared.js';
import { activeScope } from '../../record/scope.js';
import { lookupForUndici } from '../http/undici-dns.js';

/** They start compilers to load the user's code. */
const LOADERS = /^(tsx|esbuild|vite|vite-node|vitest|@vitest\/.*|jiti)$/;
/** Their traffic is no behaviour of the agent: a replay stops it without counting it as drift. */
const REPORTERS = /^(@opentelemetry\/.*|@sentry\/.*|dd-trace|hot-shots|pino.*|thread-stream|winston.*)$/;

/** The first thing that this process refused, which may be why its start then stalls. */
export const refusals = shared('refusals', (): { first?: string } => ({}));

let overlooked = false;

/** For I/O that an interceptor has in hand. */
export function unnoticed<T>(work: () => T): T {
  const before = overlooked;
  overlooked = true;
  try {
    return work();
  } finally {
    overlooked = before;
  }
}

function isWatched(): boolean {
  const scope = activeScope();
  return !overlooked && (scope ? !scope.inner : processSeal() !== undefined);
}

/**
 * Deals with I/O that no step covers. A recording gets a notice and goes on. A replay reports it, and gets back the
 * error that it must fail with.
 */
export function refuse(what: string): Error | undefined {
  if (!isWatched()) return undefined;
  const { place, owner, stack } = callSite();
  if (LOADERS.test(owner)) return undefined;
  const call = /WebSocket/.test(stack) ? what.replace(/^a connection/, 'a WebSocket connection') : what;
  const run = activeScope()?.run;
  const advice = 'Wrap it in tool() or effect()';
  if (run && !run.world.sealed) {
    const message = `${place} makes ${call}, which cannot be replayed. ${advice}.`;
    if (!REPORTERS.test(owner)) run.notice({ kind: 'not_replayable', message });
    return undefined;
  }
  const aside = processSeal()?.replay;
  if (run && !REPORTERS.test(owner)) run.refused(call, place);
  else if (aside && !REPORTERS.test(owner)) refusedAside(aside, `${call}, made at ${place}`);
  const next = run
    ? `${advice}, and record the run again.`
    : `Move it into a tool() or effect(), or make it on first use.`;
  const message = `A replay refuses ${call}, made at ${place}. ${next}`;
  refusals.first ??= message;
  return new AgenttelError('SEALED', message);
}

/** For a request in no run. It may never get as far as a new connection: a pool can hold one that is open. */
export function refuseIfSealed(host: string | undefined): Error | undefined {
  return processSeal() && refuse(`a connection to ${host}`);
}

function throwing(describe: (self: never, args: never[]) => string | undefined): ProxyHandler<Method> {
  const check = (self: unknown, args: unknown[]): void => {
    const what = isWatched() ? describe(self as never, args as never[]) : undefined; // Each describer names its own types.
    const refusal = what === undefined ? undefined : refuse(what);
    if (refusal) throw refusal;
  };
  return {
    apply(target, self, args) {
      check(self, args);
      return Reflect.apply(target, self, args);
    },
    construct(target, args, type) {
      check(undefined, args);
      return Reflect.construct(target, args, type);
    },
  };
}

function addressOf(args: unknown[]): string {
  const [first, second] = args.flat();
  if (typeof first !== 'object' || first === null) {
    return Number.isNaN(Number(first))
      ? String(first)
      : `${typeof second === 'string' ? second : 'localhost'}:${first}`;
  }
  const { host = 'localhost', port, path }: { host?: string; port?: number; path?: string } = first;
  return port === undefined ? String(path) : `${host}:${port}`;
}

function isData(value: unknown): boolean {
  return typeof value === 'string' || ArrayBuffer.isView(value);
}

function patchSockets(): void {
  /** Sockets that were dealt with when they connected, or already in this run. */
  const seen = new WeakMap<object, unknown>();
  patch<Method>(net.Socket.prototype, 'connect', {
    apply(target, socket: net.Socket, args): unknown {
      if (!isWatched()) return Reflect.apply(target, socket, args);
      seen.set(socket, activeScope()?.run);
      const refusal = refuse(`a connection to ${addressOf(args)}`);
      if (!refusal) return unnoticed(() => Reflect.apply(target, socket, args));
      // It fails as a connection does: writes wait, and the error comes as an event.
      process.nextTick(() => socket.destroy(refusal));
      return Object.assign(socket, { connecting: true });
    },
  });
  // A connection that was opened earlier, such as one of a database pool.
  const write = throwing((socket: net.Socket, [data]) => {
    const run = activeScope()?.run;
    const standard = socket === process.stdout || socket === process.stderr;
    if (!isData(data) || standard || Reflect.get(socket, 'server') || (seen.has(socket) && seen.get(socket) === run))
      return undefined;
    if (run && !run.world.sealed) seen.set(socket, run);
    return `a write to the open connection to ${socket.remoteAddress ? `${socket.remoteAddress}:${socket.remotePort}` : 'a local process'}`;
  });
  patch(net.Socket.prototype, 'write', write);
  patch(net.Socket.prototype, 'end', write);
  for (const key of ['send', 'connect'])
    patch(
      dgram.Socket.prototype,
      key,
      throwing(() => 'a UDP message'),
    );
}

function patchNameLookups(): void {
  const query = throwing(() => 'a DNS query');
  // A server that starts to listen looks up its own address, which needs no query.
  const lookup = throwing((_, [name]) => (!name || name === 'localhost' || net.isIP(name) ? undefined : 'a DNS query'));
  for (const owner of [dns, dns.promises, dns.Resolver.prototype, dns.promises.Resolver.prototype]) {
    for (const key of Object.getOwnPropertyNames(owner)) {
      if (/^(resolve|reverse|lookupService)/.test(key)) patch(owner, key, query);
      else if (key === 'lookup') patch(owner, key, lookupForUndici(lookup));
    }
  }
}

function patchProcesses(): void {
  // Only the program's name: its arguments may hold secrets.
  const named = (command: unknown): string =>
    `a child process (${basename(String(command).trim().split(/\s/)[0] ?? '')})`;
  const spawned = (_: never, [options]: { file: string; args?: string[] }[]): string =>
    named(options?.args?.[1] === '-c' ? options.args[2] : options?.file);
  patch(childProcess.ChildProcess.prototype, 'spawn', throwing(spawned));
  for (const key of ['spawnSync', 'execSync', 'execFileSync'])
    patch(
      childProcess,
      key,
      throwing((_, [command]) => named(command)),
    );
  // A thread would be outside the seal. Those that start with the program, such as a logger's, are left alone.
  patch(
    workerThreads,
    'Worker',
    throwing(() => (activeScope() || processSeal()?.replay ? 'a worker thread' : undefined)),
  );
}

export function patchSeal(): void {
  patchSockets();
  patchNameLookups();
  patchProcesses();
}
