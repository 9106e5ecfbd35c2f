import { isAgenttelError } from '../../platform/errors.js';
import { commitOf, openRepository, type Repository } from '../git/git.js';
import { runsInWorkTree } from '../git/run-files.js';
import { artifactOf, modifiedPaths, runDigest } from './checkout.js';
import type { Envelope } from './envelope.js';
import type { Key } from './keys.js';
import { listed } from './listed.js';
import { checkSignatures, type Problem } from './signatures.js';
import { artifactsIn, commitIn, resultOf, resultOfRun, type Statement, statementIn } from './statement.js';

type Policy = { trusted: Key[]; threshold: number; release?: string; artifacts: string[] };

type Verification = {
  problems: Problem[];
  signers: Key[];
  /** Only there once enough trusted keys vouch for it. */
  statement?: Statement;
  /** Tracked files that differ from the commit, of which the evidence says nothing. */
  uncommitted: string[];
};

/** Checks evidence against the keys and the checkout. It runs none of the project's code and needs no network. */
export async function verifyEvidence(envelope: Envelope, name: string, policy: Policy): Promise<Verification> {
  const { signers, problem } = checkSignatures(envelope, policy.trusted, policy.threshold);
  if (problem) return { problems: [problem], signers, uncommitted: [] };
  const statement = statementIn(envelope, name);
  const repository = openRepository();
  const problems = [
    ...resultProblems(statement),
    ...releaseProblems(statement, policy.release),
    ...commitProblems(statement),
    ...(statement.predicate.agenttel.shard ? [] : runProblems(statement, repository)),
    ...(await artifactProblems(statement, policy.artifacts)),
  ];
  // A run is judged by its digest, which is the same with other line endings.
  const runs = new Set(statement.predicate.agenttel.runs.map((run) => run.name));
  return { problems, signers, statement, uncommitted: modifiedPaths(repository).filter((path) => !runs.has(path)) };
}

export function resultProblems({ predicate: { result, agenttel: facts } }: Statement): Problem[] {
  if (facts.shard) {
    const { index, count } = facts.shard;
    const message = `This is only shard ${index}/${count}. Join all shards with \`agenttel evidence merge\`.`;
    return [{ code: 'shard', message }];
  }
  if (result !== 'FAILED' && resultOf(facts) !== 'FAILED') return [];
  const failed = facts.runs.filter((run) => resultOfRun(run) === 'FAILED');
  const cause =
    failed.length > 0
      ? `${listed(failed.map(({ name, verdict }) => `${name} (${verdict})`))}. Put that right, or put drift on record with --accept and --reason`
      : 'every run is derived or imported, so no recording was replayed. Commit a recorded run';
  return [{ code: 'failed', message: `The result is FAILED: ${cause}, and create the evidence again.` }];
}

function releaseProblems({ predicate: { agenttel: facts } }: Statement, release: string | undefined): Problem[] {
  if (release === undefined || release === facts.release) return [];
  return [{ code: 'release', message: `The evidence is for release ${facts.release}, not ${release}.` }];
}

function commitProblems(statement: Statement): Problem[] {
  const [signed, here] = [commitIn(statement), commitOf('HEAD')];
  if (signed === here) return [];
  const cause = `The evidence is for commit ${signed}, and the checkout is at another commit, ${here}.`;
  return [{ code: 'commit', message: `${cause} Check that one out, or create evidence for this one.` }];
}

function runProblems({ predicate: { agenttel: facts } }: Statement, repository: Repository): Problem[] {
  const signed = new Map(facts.runs.map(({ name, digest }) => [name, digest.sha256]));
  // Only paths that git lists are read, never one that the evidence names.
  const present = new Set(runsInWorkTree(repository, facts.folders));
  const differs = (path: string): boolean => {
    try {
      return runDigest(repository, path) !== signed.get(path);
    } catch (error) {
      if (isAgenttelError(error)) return true;
      throw error;
    }
  };
  const kinds = {
    edited: [...present].filter((path) => signed.has(path) && differs(path)),
    added: [...present].filter((path) => !signed.has(path)),
    removed: [...signed.keys()].filter((path) => !present.has(path)),
  };
  return Object.entries(kinds).flatMap(([kind, paths]) => {
    const subject = paths.length > 1 ? `${paths.length} trajectories were` : 'A trajectory was';
    const message = `${subject} ${kind} since the evidence was created: ${listed(paths)}. Restore the checkout, or create the evidence again.`;
    return paths.length > 0 ? [{ code: `trajectory_${kind}`, message }] : [];
  });
}

async function artifactProblems(statement: Statement, given: string[]): Promise<Problem[]> {
  const signed = artifactsIn(statement).map(({ digest }) => digest.sha256);
  return (await Promise.all(given.map(artifactOf)))
    .filter(({ digest }) => !signed.includes(digest.sha256))
    .map(({ name, digest }) => ({
      code: 'artifact',
      message: `The artifact ${name} (sha256:${digest.sha256}) is none that the evidence covers.`,
    }));
}
