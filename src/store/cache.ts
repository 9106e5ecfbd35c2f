import { copyFileSync, mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Trajectory } from '../format/trajectory/trajectory.js';
import { AgenttelError, messageOf } from '../platform/errors.js';
import { real } from '../platform/real.js';
import { replaceRun } from './folder.js';
import { shortPath } from './location.js';
import { checkedId } from './run-id.js';
import { cacheFolder, makeIgnoredFolder } from './state-folder.js';

const KEEP_MS = 24 * 3600 * 1000;

let sweptAt = 0;

/** The run with a local file, which a child process can replay. The file is never read in place of the bucket. */
export function cached(trajectory: Trajectory): Trajectory {
  const path = placeFor(trajectory.header.run_id);
  replaceRun(path, trajectory.lines);
  return { ...trajectory, path: shortPath(path) };
}

export function cacheFile(id: string, file: string): string {
  const path = placeFor(id);
  copyFileSync(file, path);
  return path;
}

function placeFor(id: string): string {
  const folder = cacheFolder();
  try {
    makeIgnoredFolder(dirname(folder));
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    sweep(folder);
  } catch (cause) {
    const message = `Cannot use ${shortPath(folder)}: ${messageOf(cause)}. Check its permissions, or delete it.`;
    throw new AgenttelError('STORE_FAILED', message, { cause });
  }
  return join(folder, `${checkedId(id)}.jsonl`);
}

function sweep(folder: string): void {
  const now = real.now();
  if (now - sweptAt < KEEP_MS / 24) return;
  sweptAt = now;
  for (const name of readdirSync(folder)) {
    const path = join(folder, name);
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isFile() && now - stats.mtimeMs > KEEP_MS) rmSync(path, { force: true });
  }
}
