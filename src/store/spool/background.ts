import { existsSync } from 'node:fs';
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { unsealed } from '../../platform/context.js';
import { messageOf } from '../../platform/errors.js';
import { ownFile } from '../../platform/own-file.js';
import { real } from '../../platform/real.js';
import { count } from '../../platform/terminal.js';
import { warnOnce } from '../../platform/warn.js';
import { shortPath } from '../location.js';
import { usersEnvironment } from '../s3/environment.js';
import { ownName } from './owner.js';
import { type Spool, spooledIn } from './spool.js';
import type { Link, Reply, Request } from './uploader.js';

/** Waiting for uploads ends when none has succeeded for this long. */
const STALL_MS = 15_000;

/**
 * The agent's side of the uploader. That runs in a thread, so that loading the SDK, compressing and signing never
 * hold up the agent, and so that it still runs while the process exits.
 */
export class BackgroundUploads {
  private readonly progress = new Int32Array(new SharedArrayBuffer(4));
  private readonly waiting = new Set<() => void>();
  private port: MessagePort | undefined;
  private threaded = false;
  private ticket = 0;
  private last: Reply | undefined;

  constructor(private readonly spool: Spool) {}

  /** Says that there is something to send. */
  wake(urgent = false): number {
    const failing = this.last?.failure !== undefined;
    const environment = urgent || failing ? threadEnvironment() : undefined;
    const request: Request = { ticket: ++this.ticket, urgent, environment };
    this.port ??= unsealed(() => this.start());
    // With no thread, nothing can be sent at exit, so the process stays until the pass is over.
    if (!this.threaded && !failing) this.port.ref();
    this.port.postMessage(request);
    return this.ticket;
  }

  /** Resolves to the number of finished runs that are still in the spool. */
  async flush(timeoutMs: number): Promise<number> {
    if (this.isSettled()) return 0;
    const ticket = this.wake(true);
    const patience = this.patience(timeoutMs);
    for (let ms = patience(); !this.answered(ticket) && ms > 0; ms = patience()) await this.nextReply(ms);
    return this.leftOver(ticket);
  }

  /** As `flush`, for the `exit` event, after which nothing asynchronous runs on this thread. */
  flushSync(timeoutMs: number): void {
    if (this.isSettled()) return;
    const ticket = this.wake(true);
    const patience = this.patience(timeoutMs);
    while (this.port && this.threaded) {
      const seen = Atomics.load(this.progress, 0);
      for (let got = receiveMessageOnPort(this.port); got; got = receiveMessageOnPort(this.port))
        this.take(got.message);
      const ms = patience();
      if (this.answered(ticket) || ms <= 0) break;
      Atomics.wait(this.progress, 0, seen, ms);
    }
    const left = this.leftOver(ticket);
    const where = `${shortPath(this.spool.folder)}. The next start sends them, or \`agenttel push\``;
    if (left > 0) warnOnce('spool-exit', `${count(left, 'run')} could not be uploaded, kept in ${where}.`);
  }

  private isSettled(): boolean {
    return this.ticket === 0 || (this.answered(this.ticket) && this.last?.unsent === 0);
  }

  private answered(ticket: number): boolean {
    return (this.last?.ticket ?? 0) >= ticket;
  }

  private leftOver(ticket: number): number {
    if (this.last && this.answered(ticket)) return this.last.unsent;
    const left = spooledIn(this.spool.folder).filter(({ open, owner }) => !open && owner === ownName()).length;
    if (left > 0) warnOnce('spool', 'The store did not take the runs in time. They wait in the spool.');
    return left;
  }

  /** Gives the milliseconds that are left to wait. */
  private patience(timeoutMs: number): () => number {
    const start = real.monotonic();
    let moved = { at: start, count: Atomics.load(this.progress, 0) };
    return () => {
      const now = { at: real.monotonic(), count: Atomics.load(this.progress, 0) };
      if (now.count !== moved.count) moved = now;
      return Math.min(start + timeoutMs, moved.at + STALL_MS) - now.at;
    };
  }

  /** The timer also keeps the process alive, which the thread never does. */
  private nextReply(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => {
        real.clearTimeout(timer);
        this.waiting.delete(done);
        resolve();
      };
      const timer = real.setTimeout(done, ms);
      this.waiting.add(done);
    });
  }

  private take(reply: Reply): void {
    this.last = reply;
    if (reply.failure || this.answered(this.ticket)) this.port?.unref();
    if (reply.failure) warnOnce('spool', `${reply.failure} Runs wait in ${shortPath(this.spool.folder)} meanwhile.`);
    if (reply.problems[0]) warnOnce('spool-run', reply.problems[0]);
    for (const done of this.waiting) done();
  }

  private start(threaded = true): MessagePort {
    const { port1: port, port2 } = new MessageChannel();
    const link: Link = { spool: this.spool, port: port2, progress: this.progress };
    port.on('message', (reply: Reply) => this.take(reply)).unref();
    this.threaded = threaded && this.startThread(link);
    if (!this.threaded) {
      import('./uploader.js')
        .then(({ serveUploads }) => serveUploads(link))
        .then(() => port2.unref())
        .catch((error: unknown) => warnOnce('spool', `Runs are not being uploaded: ${messageOf(error)}`));
    }
    return port;
  }

  /** False where there can be none, as in a bundle, which lacks the thread's file. */
  private startThread(link: Link): boolean {
    try {
      const file = ownFile('store/spool/thread.js');
      if (!existsSync(file)) return false;
      const env = threadEnvironment();
      const thread = new Worker(file, { workerData: link, transferList: [link.port], env, execArgv: [] });
      thread.once('error', () => {
        this.port = unsealed(() => this.start(false));
        this.wake(true);
      });
      thread.unref();
      return true;
    } catch {
      return false;
    }
  }
}

/** The host's preloads, such as a tracing agent, are not for the thread. */
function threadEnvironment(): NodeJS.ProcessEnv {
  return { ...usersEnvironment(), NODE_OPTIONS: '' };
}
