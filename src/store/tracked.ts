import { execFileSync } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { AgenttelError, messageOf } from '../platform/errors.js';

/** Tells whether git tracks a file. It is asked in the file's own folder, which may be in another repository. */
export function gitTracker(): (path: string) => boolean {
  const folders = new Map<string, Set<string>>();
  return (path) => {
    const folder = dirname(path);
    const names = folders.get(folder) ?? trackedIn(folder);
    folders.set(folder, names);
    return names.has(basename(path).normalize());
  };
}

function trackedIn(folder: string): Set<string> {
  if (!existsSync(folder) || !inRepository(realpathSync(folder))) return new Set();
  // A git hook sets these for its own folder.
  const { GIT_DIR: _, GIT_WORK_TREE: __, GIT_INDEX_FILE: ___, ...env } = process.env;
  try {
    const names = execFileSync('git', ['ls-files', '-z'], { cwd: folder, env, stdio: 'pipe', maxBuffer: 2 ** 30 });
    return new Set(names.toString().normalize().split('\0'));
  } catch (cause) {
    throw new AgenttelError(
      'GIT_FAILED',
      `The runs in ${folder} were left alone, because git could not say which it tracks: ${messageOf(cause).trim()}\nCheck that \`git ls-files\` works there.`,
      { cause },
    );
  }
}

function inRepository(folder: string): boolean {
  return existsSync(join(folder, '.git')) || (dirname(folder) !== folder && inRepository(dirname(folder)));
}
