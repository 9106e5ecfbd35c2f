import type { Config } from '../../config/schema.js';
import { titleOf } from '../../format/diff/wording.js';
import { digest, sha256 } from '../../format/trajectory/digest.js';
import { readTrajectory } from '../../format/trajectory/reader.js';
import { isAgenttelError } from '../../platform/errors.js';
import { parseJson } from '../../platform/json.js';
import type { Outcome } from '../batch/job.js';
import type { Repository } from '../git/git.js';
import { runDigest } from './checkout.js';
import type { Rules, RunRecord } from './statement.js';

const MAX_CHANGES = 20;

/** What a run's file says of itself, before any of the user's code has run. */
export type Described = { path: string; record: Omit<RunRecord, 'verdict'>; replayable: boolean; program?: string };

export function describeRun(repository: Repository, name: string, path: string): Described {
  const record = { name, digest: { sha256: runDigest(repository, name) } };
  try {
    const { header, steps, notices } = readTrajectory(path);
    const nearest = steps.filter(({ answer }) => answer === 'nearest').map(({ step }) => step);
    // What `replay --out` wrote is derived too, and nothing checks it for edits.
    const derived = header.derived !== undefined || header.replay_of !== undefined;
    return {
      path,
      replayable: !header.imported?.lacks,
      program: header.program,
      record: {
        ...record,
        run_id: header.run_id,
        agent: header.agent,
        origin: derived ? 'derived' : header.imported ? 'imported' : undefined,
        nearest_steps: nearest.length > 0 ? nearest : undefined,
        edited_step: notices.find(({ kind }) => kind === 'edited')?.step,
      },
    };
  } catch (error) {
    // Its replay will fail with the same cause, which then goes on record.
    if (isAgenttelError(error)) return { path, record, replayable: true };
    throw error;
  }
}

/** A derived or imported run is never `same`: that it replays shows nothing about what the agent really did. */
export function recordOf({ record }: Described, outcome: Outcome | undefined, reason: string | undefined): RunRecord {
  if (!outcome) return { ...record, verdict: record.origin ?? 'error' };
  if ('error' in outcome) return { ...record, verdict: 'error', error: outcome.error };
  const rules = outcome.settings && rulesDigest(rulesOf(outcome.settings));
  const places = outcome.diff.unchecked.map(({ kind, step }) => ({ kind, step }));
  const unchecked = places.length > 0 ? places : undefined;
  if (outcome.diff.verdict === 'same') return { ...record, verdict: record.origin ?? 'same', unchecked, rules };
  return {
    ...record,
    verdict: 'drift',
    // Places only, since evidence is published and recorded values are not.
    changes: outcome.diff.changes
      .slice(0, MAX_CHANGES)
      .map((change) => titleOf(change).replace(/^(step \d+: step (added|removed): .*?)\(.*/s, '$1')),
    accepted: reason === undefined ? undefined : { reason },
    unchecked,
    rules,
  };
}

/** The settings that can change a verdict or a figure. Others may hold addresses and tokens, so they stay out. */
export function rulesOf({ diff, redact, prices, 'ignore-hosts': hosts }: Config): Rules {
  const severity = Object.entries(diff?.severity ?? {}).flatMap(([kind, level]) => (level ? [[kind, level]] : []));
  return {
    diff: { ignore: diff?.ignore ?? [], severity: Object.fromEntries(severity) },
    'ignore-hosts': hosts ?? [],
    redact: { patterns: [], paths: [], allow: [], ...redact, enabled: redact?.enabled ?? true },
    prices: prices ?? {},
  };
}

export function rulesDigest(rules: Rules): string {
  return sha256(digest(parseJson(JSON.stringify(rules))));
}
