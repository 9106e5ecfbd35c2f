import { createHash } from 'node:crypto';
import { lstatSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { AgenttelError } from '../../platform/errors.js';
import { RUN_FILE, runFolders } from '../../store/folder.js';
import { gitBytes, gitRecords, type Repository, repositoryPath } from './git.js';

const LFS_POINTER = 'version https://git-lfs';

/** Run files by their path from the root, each with the id of its blob. */
export type Blobs = Map<string, string>;

/** The folders of runs that lie in the repository, as git names them. */
export function repositoryFolders(repository: Repository): string[] {
  return runFolders().flatMap((folder) => repositoryPath(repository, folder) ?? []);
}

/** The same files that `replay --all` would find. */
function isRunIn(folders: string[], path: string): boolean {
  const visible = (folder: string): boolean => !/(^|\/)(\.|node_modules\/)/.test(posix.relative(folder, path));
  return RUN_FILE.test(path) && folders.some(visible);
}

export function runsInCommit(repository: Repository, commit: string, folders: string[]): Blobs {
  const records = gitRecords(['ls-tree', '-r', '-z', commit, '--', ...folders], repository);
  return new Map(
    records.flatMap((record) => {
      // Plain files only: a link may lead out of the project.
      const [, blob, path] = /^100\d{3} blob (\w+)\t(.+)$/s.exec(record) ?? [];
      return blob && path && isRunIn(folders, path) ? [[path, blob]] : [];
    }),
  );
}

/** The run files on disk that git tracks, or that `git add` would take. */
export function runsInWorkTree(repository: Repository, folders: string[]): string[] {
  const listed = gitRecords(
    ['ls-files', '-z', '--cached', '--others', '--exclude-standard', '--', ...folders],
    repository,
  );
  return [...new Set(listed)]
    .filter(
      (path) => isRunIn(folders, path) && lstatSync(join(repository.root, path), { throwIfNoEntry: false })?.isFile(),
    )
    .sort();
}

export function readWorkTree({ root }: Repository, path: string): Buffer {
  return readFileSync(join(root, path));
}

/** Whether these bytes are that blob, which needs no call to git. */
export function isBlob(bytes: Buffer, blob: string | undefined): boolean {
  const hash = createHash(blob?.length === 64 ? 'sha256' : 'sha1');
  return hash.update(`blob ${bytes.length}\0`).update(bytes).digest('hex') === blob;
}

/** The content of each file, from one git process. */
export function readBlobs({ root }: Repository, blobs: Blobs): Map<string, Buffer> {
  const input = [...blobs.values()].map((blob) => `${blob}\n`).join('');
  const output = gitBytes(['cat-file', '--batch'], { cwd: root, input });
  const contents = new Map<string, Buffer>();
  let at = 0;
  for (const [path, blob] of blobs) {
    const start = output.indexOf('\n', at) + 1;
    const size = Number(output.toString('latin1', at, start).split(' ')[2]);
    if (!Number.isInteger(size))
      throw new AgenttelError('GIT_FAILED', `git does not have the content of ${path}. Fetch the commit in full.`);
    const bytes = output.subarray(start, start + size);
    const pointer = bytes.toString('latin1', 0, LFS_POINTER.length) === LFS_POINTER;
    contents.set(path, pointer ? gitBytes(['cat-file', '--filters', `--path=${path}`, blob], { cwd: root }) : bytes);
    at = start + size + 1;
  }
  return contents;
}
