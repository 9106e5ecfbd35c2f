import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Status } from '../format/trajectory/run.js';
import { AgenttelError, messageOf } from '../platform/errors.js';
import { count } from '../platform/terminal.js';
import { eachAtOnce } from './at-once.js';
import { FolderStore } from './folder-store.js';
import { isUrl, shortPath } from './location.js';
import { cacheFolder, stateFolder } from './state-folder.js';
import type { Copy, Selection, Store } from './store.js';
import { gitTracker } from './tracked.js';

/** The places that hold data made from runs. Each can be made again, so it is deleted whole. */
const DERIVED: { what: string; path: () => string }[] = [
  { what: 'fetched runs', path: cacheFolder },
  { what: 'analytics index', path: () => join(stateFolder(), 'index') },
];

export type Listed = {
  run_id: string;
  agent: string;
  status: Status;
  started_at: string;
  path: string;
  versions?: number;
};

/** In a dry run, `deleted` and `cleared` are what would be. `problems` are what could not be searched or deleted. */
export type Receipt = {
  dry_run: boolean;
  at: string;
  searched: string[];
  deleted: Listed[];
  tracked: Listed[];
  cleared: { what: string; path: string }[];
  problems: string[];
};

export type Deleting = { dryRun?: boolean; onProgress?: (done: number, total: number) => void };

/**
 * Deletes the selected runs from each store in turn, except those that git tracks. A store that fails does not keep
 * the others from being cleared. `always` clears derived data even if no run is found: it may have outlived them.
 */
export async function deleteRuns(
  stores: Store[],
  selection: Selection,
  { dryRun = false, onProgress, always = false }: Deleting & { always?: boolean },
): Promise<Receipt> {
  const at = new Date().toISOString();
  const receipt: Receipt = { dry_run: dryRun, at, searched: [], deleted: [], tracked: [], cleared: [], problems: [] };
  const isTracked = gitTracker();
  // Derived data goes first: after an interruption, no run would be left to say that it must.
  if (always) await clearDerived(receipt);
  for (const store of stores) {
    try {
      const copies = await store.copies(selection, ({ message }) => receipt.problems.push(`Not checked: ${message}`));
      if (!isMissingFolder(store)) receipt.searched.push(store.name);
      const doomed: Copy[] = [];
      for (const copy of copies) {
        if (!isUrl(copy.entry.path) && isTracked(copy.entry.path)) receipt.tracked.push(listed(copy));
        else doomed.push(copy);
      }
      if (doomed.length > 0) await clearDerived(receipt);
      await removeAll(doomed, receipt, onProgress);
    } catch (error) {
      receipt.problems.push(messageOf(error));
    }
  }
  receipt.deleted.sort((a, b) => (a.run_id + a.path < b.run_id + b.path ? -1 : 1));
  return receipt;
}

export function isMissingFolder(store: Store): store is FolderStore {
  return store instanceof FolderStore && !existsSync(store.folder);
}

async function removeAll(copies: Copy[], receipt: Receipt, onProgress: Deleting['onProgress']): Promise<void> {
  let done = 0;
  try {
    await eachAtOnce(copies, async (copy) => {
      if (!receipt.dry_run) await copy.remove();
      receipt.deleted.push(listed(copy));
      done++;
      onProgress?.(done, copies.length);
    });
  } catch (cause) {
    const message = `${count(copies.length - done, 'run')} could not be deleted. ${messageOf(cause)}`;
    throw new AgenttelError('STORE_FAILED', message, { cause });
  }
}

async function clearDerived(receipt: Receipt): Promise<void> {
  for (const { what, path } of DERIVED) {
    if (!existsSync(path()) || receipt.cleared.some((place) => place.what === what)) continue;
    if (!receipt.dry_run) await rm(path(), { recursive: true, force: true, maxRetries: 3 });
    receipt.cleared.push({ what, path: shortPath(path()) });
  }
}

function listed({ entry: { run_id, agent, status, time, path }, versions }: Copy): Listed {
  return { run_id, agent, status, started_at: new Date(time).toISOString(), path, versions };
}
