import { basename } from 'node:path';
import { configPath, settings } from '../../config/settings.js';
import { sha256 } from '../../format/trajectory/digest.js';
import { AgenttelError } from '../../platform/errors.js';
import { LIMITS } from '../../platform/limits.js';
import { ownVersion } from '../../platform/own-file.js';
import { readText } from '../../platform/text-file.js';
import type { Outcome } from '../batch/job.js';
import { type PoolOptions, replayInChildren } from '../batch/replay-in-children.js';
import { type Shard, shardOf } from '../batch/shard.js';
import { commitOf, localPath, openRepository, type Repository, repositoryPath } from '../git/git.js';
import { repositoryFolders, runsInCommit, runsInWorkTree } from '../git/run-files.js';
import { type Acceptance, reasonsByPath, warnOfIdleAcceptances } from './acceptance.js';
import { artifactOf, uncommittedPaths } from './checkout.js';
import { listed } from './listed.js';
import { type Described, describeRun, recordOf, rulesDigest, rulesOf } from './run-record.js';
import { type Facts, type Resource, type Statement, statementOf } from './statement.js';

type EvidenceRequest = Pick<PoolOptions, 'workers' | 'timeout'> & {
  release: string;
  signer: Facts['signer'];
  artifacts: string[];
  accept: Acceptance[];
  /** Untracked files that are no change to the code, such as the key. */
  expected: string[];
  shard?: Shard;
  module?: string;
  /** Starts the runs that are of a program. */
  command: string[];
  header?: string[];
  onOutcome(outcome: Outcome, total: number): void;
};

/** Replays the runs of the commit that is checked out, and states what came of it. It needs no private key. */
export async function createStatement(request: EvidenceRequest): Promise<Statement> {
  const { release, signer, shard, module, command } = request;
  const repository = openRepository();
  const commit = commitOf('HEAD');
  const expected = [...request.expected, ...request.artifacts];
  refuseChanges(uncommittedPaths(repository, expected), 'Commit, stash or ignore them');

  const folders = repositoryFolders(repository);
  const all = committedRuns(repository, commit, folders);
  const reasons = reasonsByPath(
    request.accept,
    all.map(({ path, record }) => ({ path, id: record.run_id })),
  );
  const runs = inShard(all, shard);
  const artifacts = await Promise.all(request.artifacts.map(artifactOf));
  const configFile = configResource(repository);

  const outcomes = await replayAll(runs, request);
  const since = [...(commitOf('HEAD') === commit ? [] : ['HEAD']), ...uncommittedPaths(repository, expected)];
  refuseChanges(since, 'They came during the replay. Ignore the files that the agent writes');

  warnOfIdleAcceptances(reasons, outcomes);

  const rules = rulesInForce([...outcomes.values()]);
  const ruleSets = Object.keys(rules).map((key) => ({ name: 'rules in force', digest: { sha256: key } }));
  return statementOf([{ name: 'commit', digest: { gitCommit: commit } }, ...artifacts], [...configFile, ...ruleSets], {
    version: ownVersion(),
    release,
    created_at: new Date().toISOString(),
    signer,
    folders,
    command: command.length > 0 ? command : undefined,
    module,
    shard,
    rules,
    runs: runs.map((run) => recordOf(run, outcomes.get(run.path), reasons.get(run.path))),
  });
}

function refuseChanges(paths: string[], next: string): void {
  if (paths.length === 0) return;
  const cause = `Evidence is about a commit, and there are uncommitted changes: ${listed(paths)}.`;
  throw new AgenttelError('BAD_EVIDENCE', `${cause} ${next}, and try again.`);
}

function committedRuns(repository: Repository, commit: string, folders: string[]): Described[] {
  const names = [...runsInCommit(repository, commit, folders).keys()].sort();
  if (names.length === 0)
    throw new AgenttelError(
      'RUN_NOT_FOUND',
      `No run is committed in ${folders.join(' or ')}. Record one and commit it.`,
    );
  const present = new Set(runsInWorkTree(repository, folders));
  const absent = names.filter((name) => !present.has(name));
  if (absent.length > 0)
    throw new AgenttelError('RUN_NOT_FOUND', `The checkout lacks ${listed(absent)}. Check the commit out in full.`);
  return names.map((name) => describeRun(repository, name, localPath(repository, name)));
}

function inShard(runs: Described[], shard: Shard | undefined): Described[] {
  const paths = runs.map(({ path }) => path);
  const wanted = new Set(shard ? shardOf(paths, shard) : paths);
  return runs.filter(({ path }) => wanted.has(path));
}

async function replayAll(runs: Described[], request: EvidenceRequest): Promise<Map<string, Outcome>> {
  const { module, command, header, workers, timeout } = request;
  const replayable = runs.filter((run) => run.replayable);
  const outcomes = new Map<string, Outcome>();
  const onOutcome = (outcome: Outcome): void => {
    outcomes.set(outcome.path, outcome);
    request.onOutcome(outcome, replayable.length);
  };
  for (const program of [undefined, 'script', 'server']) {
    const paths = replayable.filter((run) => run.program === program).map(({ path }) => path);
    const job = program ? { command, header: program === 'server' ? header : undefined } : { module };
    await replayInChildren(paths, { ...job, include: ['settings'] }, { workers, timeout, onOutcome });
  }
  return outcomes;
}

function configResource(repository: Repository): Resource[] {
  const path = configPath();
  if (!path) return [];
  const text = readText(path, LIMITS.settings, 'BAD_CONFIG');
  return [{ name: repositoryPath(repository, path) ?? basename(path), digest: { sha256: sha256(text) } }];
}

/** Those of the file and the environment first, then any that the agent's code made of them with `configure()`. */
function rulesInForce(outcomes: Outcome[]): Facts['rules'] {
  const configured = outcomes.flatMap((outcome) => ('error' in outcome ? [] : (outcome.settings ?? [])));
  return Object.fromEntries([settings(), ...configured].map(rulesOf).map((rules) => [rulesDigest(rules), rules]));
}
