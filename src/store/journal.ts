import { join, resolve } from 'node:path';
import type { Config } from '../config/schema.js';
import { settings, switchedOff, TRAJECTORIES } from '../config/settings.js';
import type { Header } from '../format/trajectory/run.js';
import { context, outside, scopeInContext } from '../platform/context.js';
import { mark } from './entry.js';
import type { FileJournal } from './file-journal.js';
import { isUrl } from './location.js';
import { safeSegment } from './run-id.js';
import { SpoolJournal } from './spool/journal.js';
import { outboxFor } from './spool/outbox.js';
import { StoreJournal } from './store-journal.js';

/** Where a new run's lines go. `keep` is for a run that was asked for by `record()`. */
export function journalFor({ agent, run_id: id, conversation_id }: Header, config: Config, keep = false): FileJournal {
  const { store = TRAJECTORIES, 'sample-rate': rate = 1 } = config;
  const sampled = keep || isSampled(conversation_id, rate);
  return isUrl(store)
    ? new SpoolJournal(outboxFor(store, config), id, sampled, keep)
    : new StoreJournal(join(resolve(store), safeSegment(agent), `${id}.jsonl`), id, sampled);
}

/** Starts to send what earlier processes left in the spool, as the first run does. A replay sends nothing. */
export function resumeUploads(): void {
  if (context.seal || scopeInContext()?.run.world.sealed) return;
  try {
    const read = (): Config => (switchedOff() ? {} : settings());
    // Before Node 24, the first use of `outside` slows every promise of the process.
    const config = scopeInContext() ? outside(read) : read();
    const { enabled, store } = config;
    if (enabled !== false && store && isUrl(store)) outside(() => outboxFor(store, config));
  } catch {
    // The first run will say what is wrong with the settings.
  }
}

/** A digest decides, so that every process keeps or drops the same whole conversations. */
function isSampled(conversation: string, rate: number): boolean {
  return rate >= 1 || Number.parseInt(mark(conversation).slice(0, 8), 16) < rate * 2 ** 32;
}
