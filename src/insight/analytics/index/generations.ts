// An index file never changes once it has its name. An update writes a new one beside it, so commands need no lock.
import { readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { randomHex } from '../../../platform/random-hex.js';
import { makeIgnoredFolder } from '../../../store/state-folder.js';

const NAME = /^(\d{13})-[0-9a-f]{8}-([0-9a-f]{12})\.duckdb(\.draft(?:\.wal)?)?$/;
const ABANDONED_MS = 60 * 60 * 1000;

/** The latest index that was made by this `recipe`. */
export function newestIndex(folder: string, recipe: string): string | undefined {
  return filesIn(folder).findLast((file) => file.recipe === recipe && !file.isDraft)?.path;
}

export function draftPath(folder: string, recipe: string): string {
  makeIgnoredFolder(folder);
  // The clock may have been set back.
  const order = Math.max(Date.now(), ...filesIn(folder).map((file) => file.order + 1));
  return join(folder, `${String(order).padStart(13, '0')}-${randomHex(8)}-${recipe}.duckdb.draft`);
}

/** Gives a finished draft its name, and removes the indexes that it replaces and the drafts of killed commands. */
export function publish(draft: string): string {
  const path = draft.replace(/\.draft$/, '');
  renameSync(draft, path);
  for (const file of filesIn(dirname(path))) {
    const touched = statSync(file.path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    if (file.isDraft ? Date.now() - touched > ABANDONED_MS : basename(file.path) < basename(path)) discard(file.path);
  }
  return path;
}

export function discard(path: string): void {
  try {
    for (const file of [path, `${path}.wal`]) rmSync(file, { force: true });
  } catch {
    // Windows keeps a file that another command has open. A later update removes it.
  }
}

function filesIn(folder: string): { path: string; order: number; recipe: string; isDraft: boolean }[] {
  const names = statSync(folder, { throwIfNoEntry: false }) ? readdirSync(folder) : [];
  return names.sort().flatMap((name) => {
    const [, order, recipe, draft] = NAME.exec(name) ?? [];
    return recipe ? [{ path: join(folder, name), order: Number(order), recipe, isDraft: draft !== undefined }] : [];
  });
}
