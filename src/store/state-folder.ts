import { accessSync, constants, existsSync, lstatSync, mkdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { AgenttelError } from '../platform/errors.js';
import { mark } from './entry.js';

const STATE = '.agenttel';

/** The folder of the spool and the caches. In a read-only project, as on Lambda, it is in the temporary folder. */
export function stateFolder(): string {
  const own = resolve(STATE);
  // A checkout may come from a stranger, and what is in this folder gets written and deleted.
  for (const path of [own, join(own, 'cache'), join(own, 'spool')]) {
    if (isLink(path)) throw new AgenttelError('STORE_FAILED', `${path} is a link. Replace it with a folder.`);
  }
  try {
    accessSync(existsSync(own) ? own : '.', constants.W_OK);
    return own;
  } catch {
    const spare = join(tmpdir(), `agenttel-${mark(`${process.getuid?.()} ${own}`)}`);
    const owner = lstatSync(spare, { throwIfNoEntry: false })?.uid;
    if (owner === undefined || owner === (process.getuid?.() ?? owner)) return spare;
    throw new AgenttelError('STORE_FAILED', `${spare} belongs to another user. Remove it, or set TMPDIR.`);
  }
}

/** Makes a folder for this user alone, which git ignores with all that is in it. */
export function makeIgnoredFolder(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const ignore = join(folder, '.gitignore');
  if (!lstatSync(ignore, { throwIfNoEntry: false })) writeFileSync(ignore, '*\n');
}

/** Where the runs that were fetched from a bucket are kept. */
export function cacheFolder(): string {
  return join(stateFolder(), 'cache');
}

export function isCached(path: string): boolean {
  const folder = dirname(resolve(path));
  return basename(folder) === 'cache' && (basename(dirname(folder)) === STATE || folder === cacheFolder());
}

export function isLink(path: string): boolean {
  return existsSync(path) && lstatSync(path).isSymbolicLink();
}
