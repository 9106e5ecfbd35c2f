import { diffWithSettings } from '../../config/diff.js';
import { parseTrajectory } from '../../format/trajectory/reader.js';
import { AgenttelError, isAgenttelError } from '../../platform/errors.js';
import { warnOnce } from '../../platform/warn.js';
import type { Entry, Failed, Report } from '../reports/report.js';
import { commitOf, gitAnswer, localPath, openRepository, type Repository } from './git.js';
import { pairRuns, type RunFile, type RunPair } from './pair-runs.js';
import { normalText } from './run-content.js';
import {
  type Blobs,
  isBlob,
  readBlobs,
  readWorkTree,
  repositoryFolders,
  runsInCommit,
  runsInWorkTree,
} from './run-files.js';

/** The paths of one side's runs, and the bytes of those that are not the base's. */
type Side = { paths: string[]; changed: Map<string, Buffer> };

/** Compares the runs of the work tree, or of the commit `head`, with those where its branch left `base`. */
export function diffAgainstBase(base: string, head?: string): Report {
  const repository = openRepository();
  const folders = repositoryFolders(repository);
  const tip = commitOf(head ?? 'HEAD');
  const blobs = runsInCommit(repository, forkPoint(base, tip), folders);
  const { paths, changed } =
    head === undefined ? workTreeSide(repository, folders, blobs) : commitSide(repository, folders, blobs, tip);
  if (paths.length + blobs.size === 0) {
    const message = `There are no runs in ${folders.join(' or ')}, here or in ${base}. Record a run and commit it.`;
    throw new AgenttelError('RUN_NOT_FOUND', message);
  }

  const present = new Set(paths);
  const former = readBlobs(repository, new Map([...blobs].filter(([path]) => changed.has(path) || !present.has(path))));
  for (const [path, bytes] of changed) {
    if (!isSameText(bytes, former.get(path))) continue;
    changed.delete(path);
    former.delete(path);
  }
  const news = [...changed].map(([path, bytes]) => parse(localPath(repository, path), bytes));
  const broken = news.filter((file) => 'error' in file);
  const olds = [...former].flatMap(([path, bytes]) => {
    const file = parse(localPath(repository, path), bytes, `${base}:${path}`);
    // A damaged run of the base is no fault of the branch that repairs or removes it.
    if ('error' in file) warnOnce(path, `Not compared: ${file.error}`);
    return 'error' in file || broken.some((other) => other.path === file.path) ? [] : [file];
  });
  const pairs = pairRuns(
    olds,
    news.filter((file) => 'run' in file),
  );
  return { of: 'base', base, unchanged: paths.length - changed.size, entries: [...pairs.map(entryOf), ...broken] };
}

/** What the base has gained since is no change of this branch. */
function forkPoint(base: string, tip: string): string {
  const commit = commitOf(base);
  const fork = gitAnswer('merge-base', commit, tip);
  if (!fork) warnOnce('fork', `No history is shared with ${base}, so its tip is compared. In CI, set fetch-depth: 0.`);
  return fork ?? commit;
}

function workTreeSide(repository: Repository, folders: string[], base: Blobs): Side {
  const paths = runsInWorkTree(repository, folders);
  const changed = new Map<string, Buffer>();
  for (const path of paths) {
    const bytes = readWorkTree(repository, path);
    if (!isBlob(bytes, base.get(path))) changed.set(path, bytes);
  }
  return { paths, changed };
}

function commitSide(repository: Repository, folders: string[], base: Blobs, commit: string): Side {
  const blobs = runsInCommit(repository, commit, folders);
  const changed = readBlobs(repository, new Map([...blobs].filter(([path, blob]) => base.get(path) !== blob)));
  return { paths: [...blobs.keys()], changed };
}

function isSameText(a: Buffer, b: Buffer | undefined): boolean {
  try {
    return b !== undefined && normalText(a, '') === normalText(b, '');
  } catch {
    return false;
  }
}

export function parse(path: string, bytes: Buffer, name = path): RunFile | Failed {
  try {
    return { path, run: parseTrajectory(bytes, name) };
  } catch (cause) {
    const error = isAgenttelError(cause) ? cause.message : `Cannot read ${name}: ${cause}. Restore the file.`;
    return { state: 'error', label: path, path, error };
  }
}

export function entryOf({ before, after }: RunPair): Entry {
  const { path, run } = before ? (after ?? before) : after;
  const { run_id, agent } = run.header;
  const identity = { label: `${agent} ${run_id}`, run_id, agent, path };
  if (!before || !after) return { ...identity, state: before ? 'removed' : 'added', totals: run.end.totals };
  const diff = diffWithSettings(before.run, after.run);
  const former = before.run.header.run_id;
  return {
    ...identity,
    state: diff.verdict,
    label: former === run_id ? identity.label : `${agent} ${former} → ${run_id}`,
    diff,
    replaces: former === run_id && before.path === path ? undefined : { run_id: former, path: before.path },
    runs: { before: before.run, after: after.run },
  };
}
