import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { settings, TRAJECTORIES } from '../config/settings.js';
import type { Line } from '../format/trajectory/run.js';
import { AgenttelError } from '../platform/errors.js';
import { isUrl, shortPath } from './location.js';
import { replaceFile } from './replace-file.js';
import { safeSegment } from './run-id.js';
import { runText } from './run-text.js';
import { isCached, isLink } from './state-folder.js';

export const RUN_FILE = /\.jsonl(\.gz)?$/i;
/** The temporary file of a `writeRun` that was killed. */
export const LEFTOVER = /^\..*\.jsonl(\.gz)?\.[\da-f]{8}\.tmp$/i;

/** The folders in which runs are looked up: the project's own, then the store if that is one. */
export function runFolders(): string[] {
  const { store = TRAJECTORIES } = settings();
  return [...new Set([TRAJECTORIES, ...(isUrl(store) ? [] : [store])].map((folder) => resolve(folder)))];
}

export function runFiles(folder: string): string[] {
  return filesIn(folder, RUN_FILE);
}

/** The files under a folder, in name order. Links are not followed, since they may lead out of the project. */
export function filesIn(folder: string, pattern: RegExp): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return [];
  return readdirSync(folder, { withFileTypes: true })
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const { name } = entry;
      const hidden = name.startsWith('.') || name === 'node_modules';
      if (entry.isDirectory()) return hidden ? [] : filesIn(join(folder, name), pattern);
      return entry.isFile() && pattern.test(name) && (!hidden || pattern === LEFTOVER) ? [join(folder, name)] : [];
    });
}

/** The file for a run of this agent. The name of the agent may come from a stranger, and so may a link. */
export function placeIn(folder: string, agent: string, name: string): string {
  const parent = join(folder, safeSegment(agent));
  if (!isLink(parent)) return join(parent, `${name}.jsonl`);
  const message = `${shortPath(parent)} is a link, which may lead out of the store. Replace it with a folder.`;
  throw new AgenttelError('STORE_FAILED', message);
}

export function nameOf(path: string): string {
  return basename(path).replace(RUN_FILE, '');
}

/** Writes a run where the user will find it again, which a cache is not. */
export function writeRun(path: string, lines: Line[]): void {
  if (isUrl(path) || isCached(path)) {
    throw new AgenttelError(
      'BAD_USAGE',
      `Not written: ${path} stands for a run in a bucket, and those never change. Put the run in ${TRAJECTORIES}/ with \`agenttel pull\`, and update it there.`,
    );
  }
  replaceRun(path, lines);
}

export function replaceRun(path: string, lines: Line[]): void {
  const text = runText(lines, path);
  replaceFile(path, path.endsWith('.gz') ? gzipSync(text) : text, 'STORE_FAILED');
}

/** Whether what was given for a run is a folder of them. */
export function namesFolder(ref: string): boolean {
  return ref !== 'latest' && existsSync(ref) && statSync(ref).isDirectory();
}
