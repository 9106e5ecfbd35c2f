import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { basename, join } from 'node:path';
import { sha256 } from '../../format/trajectory/digest.js';
import { AgenttelError, messageOf } from '../../platform/errors.js';
import { isFile } from '../batch/locate.js';
import { gitRecords, type Repository, repositoryPath } from '../git/git.js';
import { normalText } from '../git/run-content.js';
import { readWorkTree } from '../git/run-files.js';
import { isEnvelopeFile } from './envelope.js';
import type { Resource } from './statement.js';

const NO_SOURCE = /\.(key|pub|pem)$|(^|\/)(node_modules|\.agenttel)(\/|$)/;

/** What `sha256sum` gives for the file as agenttel wrote it. */
export function runDigest(repository: Repository, path: string): string {
  return sha256(normalText(readWorkTree(repository, path), path));
}

/** A file, or `name@sha256:<hex>` for what is no file here, such as a container image. */
export async function artifactOf(given: string): Promise<Resource> {
  const [, name, hex] = (isFile(given) ? null : /^(?:(.+)@)?sha256:([\da-f]{64})$/i.exec(given)) ?? [];
  if (hex) return { name: name ?? 'artifact', digest: { sha256: hex.toLowerCase() } };
  try {
    const hash = createHash('sha256');
    for await (const chunk of createReadStream(given)) hash.update(chunk);
    return { name: basename(given), digest: { sha256: hash.digest('hex') } };
  } catch (cause) {
    const message = `Cannot read the artifact ${given}: ${messageOf(cause)}. Give a file, or <name>@sha256:<digest>.`;
    throw new AgenttelError('BAD_USAGE', message, { cause });
  }
}

/** The files that git tracks and that differ from the commit. */
export function modifiedPaths(repository: Repository): string[] {
  const status = ['status', '--porcelain', '-z', '--no-renames', '--untracked-files=no', '--ignore-submodules=none'];
  return [...gitRecords(status, repository).map((record) => record.slice(3)), ...hiddenChanges(repository)];
}

/** Those, and untracked files that may be code. Keys, evidence and the `expected` files are not. */
export function uncommittedPaths(repository: Repository, expected: string[]): string[] {
  const allowed = new Set(expected.map((path) => repositoryPath(repository, path)));
  const untracked = gitRecords(['ls-files', '-z', '--others', '--exclude-standard'], repository).filter(
    (path) => !allowed.has(path) && !NO_SOURCE.test(path) && !isEnvelopeFile(join(repository.root, path)),
  );
  return [...untracked, ...modifiedPaths(repository)];
}

/** `git status` does not look at files marked assume-unchanged or skip-worktree. */
function hiddenChanges(repository: Repository): string[] {
  return gitRecords(['ls-files', '-z', '-v', '--stage'], repository).flatMap((record) => {
    const [, blob, path] = /^[a-zS] 100\d{3} (\w+) \d\t(.+)$/s.exec(record) ?? [];
    if (!path || !isFile(join(repository.root, path))) return [];
    return gitRecords(['hash-object', '--', path], repository).join().trim() === blob ? [] : [path];
  });
}
