import { spawnSync } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { isAbsolute, relative, resolve } from 'node:path';
import { AgenttelError } from '../../platform/errors.js';

export type Repository = {
  root: string;
  /** The working directory as a path from the root: empty, or ending in a slash. */
  prefix: string;
};

type Call = { cwd?: string; input?: string };

function call(args: string[], { cwd, input }: Call): { ok: boolean; stdout: Buffer; stderr: string } {
  // No optional locks: reading must not rewrite the index. Literal pathspecs: a folder's name is no pattern.
  const flags = ['--no-optional-locks', '--literal-pathspecs'];
  const { error, status, stdout, stderr } = spawnSync('git', [...flags, ...args], { cwd, input, maxBuffer: 2 ** 31 });
  if (error && !stdout)
    throw new AgenttelError('GIT_FAILED', `Cannot run git: ${error.message}. Check that it is installed.`, {
      cause: error,
    });
  return { ok: status === 0, stdout, stderr: stderr.toString().trim() || (error?.message ?? '') };
}

export function gitBytes(args: string[], options: Call = {}): Buffer {
  const { ok, stdout, stderr } = call(args, options);
  if (ok) return stdout;
  throw new AgenttelError('GIT_FAILED', `git ${args[0]} failed: ${stderr}\nPut that right, and try again.`);
}

/** The records of a command that was given `-z`. */
export function gitRecords(args: string[], { root }: Repository): string[] {
  return gitBytes(args, { cwd: root }).toString().split('\0').filter(Boolean);
}

/** The answer to a question that git may have no answer to. */
export function gitAnswer(...args: string[]): string | undefined {
  const { ok, stdout } = call(args, {});
  return ok ? stdout.toString().replace(/\r?\n$/, '') : undefined;
}

export function openRepository(): Repository {
  const { ok, stdout, stderr } = call(['rev-parse', '--show-toplevel', '--show-prefix'], {});
  const [root, prefix = ''] = stdout.toString().split('\n');
  if (ok && root) return { root: resolve(root), prefix };
  const cause = /not a git repository/i.test(stderr)
    ? 'is not in a git repository.'
    : `cannot be read by git: ${stderr}\n`;
  throw new AgenttelError('GIT_FAILED', `${process.cwd()} ${cause} Run this in a checkout of your project.`);
}

export function commitOf(ref: string): string {
  const commit = gitAnswer('rev-parse', '--verify', '--quiet', '--end-of-options', `${ref}^{commit}`);
  if (commit) return commit;
  const next =
    ref === 'HEAD'
      ? 'Make the first commit.'
      : 'Check the name, or fetch it: a CI checkout often holds one commit only (set fetch-depth: 0).';
  throw new AgenttelError('GIT_FAILED', `git knows no commit "${ref}". ${next}`);
}

/** A path as git names it, or nothing if it lies outside the repository. */
export function repositoryPath({ root, prefix }: Repository, path: string): string | undefined {
  const inside = (from: string): boolean => !isAbsolute(from) && !/^\.\.([\\/]|$)/.test(from);
  const direct = relative(root, resolve(root, prefix, path));
  const from = inside(direct) ? direct : relative(root, linkFree(path));
  return inside(from) ? from.replaceAll('\\', '/') || '.' : undefined;
}

/** A path from the root, as the user would type it. */
export function localPath({ root, prefix }: Repository, path: string): string {
  return relative(resolve(root, prefix), resolve(root, path));
}

function linkFree(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return resolve(path);
  }
}
