import { mkdirSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { settings, TRAJECTORIES } from '../config/settings.js';
import { AgenttelError, messageOf } from '../errors.js';
import { randomHex } from '../telemetry/ids.js';
import type { Line } from '../trajectory/run.js';
import { serialise } from '../trajectory/writer.js';

export const RUN_FILE = /\.jsonl(\.gz)?$/i;

/** Where runs are looked up: the project's own folder, then the store. */
export function runFolders(): string[] {
  return [...new Set([TRAJECTORIES, settings().store ?? TRAJECTORIES].map((folder) => resolve(folder)))];
}

/** The run files under a folder, in name order. Links are not followed, since they may lead out of the project. */
export function runFiles(folder: string): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return [];
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      return entry.isDirectory() ? runFiles(path) : entry.isFile() && RUN_FILE.test(entry.name) ? [path] : [];
    });
}

export function nameOf(path: string): string {
  return basename(path).replace(RUN_FILE, '');
}

/** Replaces the file in one move, so that an interruption leaves the old run or the new one. */
export function writeRun(path: string, lines: Line[]): void {
  const text = serialise(lines);
  const temporary = join(dirname(path), `.${basename(path)}.${randomHex(8)}.tmp`);
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(temporary, path.endsWith('.gz') ? gzipSync(text) : text, { flag: 'wx', flush: true });
    renameSync(temporary, path);
  } catch (cause) {
    try {
      rmSync(temporary, { force: true });
    } catch {
      // The folder itself is what failed.
    }
    throw new AgenttelError(
      'STORE_FAILED',
      `Cannot write ${path}: ${messageOf(cause)}. Check the path and its permissions.`,
      { cause },
    );
  }
}
