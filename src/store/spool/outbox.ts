import { existsSync, utimesSync } from 'node:fs';
import type { Config } from '../../config/schema.js';
import { unsealed } from '../../platform/context.js';
import { AgenttelError, messageOf } from '../../platform/errors.js';
import { real } from '../../platform/real.js';
import { shared } from '../../platform/shared.js';
import { warnOnce } from '../../platform/warn.js';
import { BackgroundUploads } from './background.js';
import { HEARTBEAT_MS } from './owner.js';
import { makeSpool, type Spool, sizeOf, spooledIn, spoolFor } from './spool.js';

const DEFAULT_MAX_MB = 1024;
const DEFAULT_EXIT_SECONDS = 5;

type OpenRun = { path: string; close(): void };

const state = shared('outboxes', () => ({ outboxes: new Map<string, Outbox>(), listening: false, ranDry: false }));

/** A spool as the process that records into it sees it. */
export class Outbox {
  readonly uploads: BackgroundUploads;
  readonly open = new Set<OpenRun>();
  readonly exitMs: number;
  private readonly maxMb: number;
  private size = { measured: 0, added: 0, at: Number.NEGATIVE_INFINITY };
  private heartbeat: NodeJS.Timeout | undefined;

  constructor(
    readonly spool: Spool,
    limits: Config['spool'] = {},
  ) {
    this.maxMb = limits['max-mb'] ?? DEFAULT_MAX_MB;
    this.exitMs = (limits['exit-seconds'] ?? DEFAULT_EXIT_SECONDS) * 1000;
    this.uploads = new BackgroundUploads(spool);
  }

  /** Lets a run start, or throws if the spool is full: the runs that it holds are never given up for new ones. */
  admit(run: OpenRun): void {
    if (!existsSync(this.spool.folder)) makeSpool(this.spool);
    if (this.isFull()) {
      throw new AgenttelError(
        'STORE_FAILED',
        `the spool holds its limit of ${this.maxMb} MB (spool.max-mb), so new runs are not recorded until it is sent`,
      );
    }
    this.open.add(run);
    this.heartbeat ??= real.setTimeout(() => this.beat(), HEARTBEAT_MS).unref();
    listenForExit();
  }

  /** Takes a finished file of this size. */
  add(bytes: number): void {
    this.size.added += bytes;
    this.uploads.wake();
  }

  /** Other processes fill the folder too, and uploads empty it, so the sum is measured again every so often. */
  private isFull(): boolean {
    const max = this.maxMb * 1024 * 1024;
    const { measured, added, at } = this.size;
    const waited = real.monotonic() - at;
    if (waited > HEARTBEAT_MS || added > max / 20 || (measured + added >= max && (added > 0 || waited > 1000))) {
      const sum = spooledIn(this.spool.folder).reduce((bytes, { path }) => bytes + sizeOf(path), 0);
      this.size = { measured: sum, added: 0, at: real.monotonic() };
    }
    return this.size.measured + this.size.added >= max;
  }

  private beat(): void {
    const now = real.now() / 1000;
    for (const { path } of this.open) {
      try {
        utimesSync(path, now, now);
      } catch {
        // The run was forgotten.
      }
    }
    this.heartbeat?.refresh();
  }
}

/** The first call also starts to send what earlier processes left behind. */
export function outboxFor(store: string, config: Config): Outbox {
  const key = JSON.stringify([process.cwd(), store, config.s3, config.spool]);
  let outbox = state.outboxes.get(key);
  if (!outbox) {
    outbox = new Outbox(spoolFor(store, config), config.spool);
    state.outboxes.set(key, outbox);
    if (spooledIn(outbox.spool.folder).length > 0) {
      outbox.uploads.wake();
      listenForExit();
    }
  }
  return outbox;
}

/** Resolves to the number of finished runs that could not be uploaded. */
export async function flushOutboxes(timeoutMs: number): Promise<number> {
  const left = await Promise.all([...state.outboxes.values()].map(({ uploads }) => uploads.flush(timeoutMs)));
  return left.reduce((sum, number) => sum + number, 0);
}

/** No signal is listened to: a listener would keep SIGTERM from ending a host that has none of its own. */
function listenForExit(): void {
  if (state.listening) {
    // Ours must follow the listeners that end runs, such as that of a script recorded with no code change.
    if (process.listeners('exit').at(-1) !== onExit) process.off('exit', onExit).on('exit', onExit);
    return;
  }
  state.listening = true;
  process.on('exit', onExit).on('beforeExit', () => {
    state.ranDry = true;
  });
}

const onExit = shared('outbox-exit', () => (): void => {
  try {
    unsealed(() => {
      for (const { open, uploads, exitMs } of state.outboxes.values()) {
        for (const run of open) run.close();
        uploads.flushSync(state.ranDry ? Number.POSITIVE_INFINITY : exitMs);
      }
    });
  } catch (error) {
    warnOnce('spool-exit', `Runs were left in the spool: ${messageOf(error)}. \`agenttel push\` sends them.`);
  }
});
