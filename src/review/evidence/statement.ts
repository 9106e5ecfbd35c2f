import { z } from 'zod';
import { AgenttelError } from '../../platform/errors.js';
import { FIRST_ISSUE } from '../../platform/limits.js';
import { type Envelope, GIVE_EVIDENCE, PAYLOAD_TYPE, parseEvidence } from './envelope.js';

const STATEMENT_TYPE = 'https://in-toto.io/Statement/v1';
const PREDICATE_TYPE = 'https://in-toto.io/attestation/test-result/v0.1';
const VERSION = 1;

const resource = z.object({ name: z.string().optional(), digest: z.record(z.string(), z.string()) });
const signer = z.object({ keyid: z.string(), name: z.string().optional() });
const shard = z.object({ index: z.int().positive(), count: z.int().positive() });

const runRecord = z.object({
  /** The file's path from the root of the repository. */
  name: z.string(),
  digest: z.object({ sha256: z.string() }),
  run_id: z.string().optional(),
  agent: z.string().optional(),
  verdict: z.enum(['same', 'drift', 'error', 'derived', 'imported']),
  /** Set for a run that is no recording of this project's agent. */
  origin: z.enum(['derived', 'imported']).optional(),
  changes: z.array(z.string()).optional(),
  error: z.string().optional(),
  accepted: z.object({ reason: z.string() }).optional(),
  /** Steps whose answer was recorded for another request. */
  nearest_steps: z.array(z.int()).optional(),
  /** What the replay did not check: places only, as with `changes`. */
  unchecked: z.array(z.object({ kind: z.string(), step: z.int().nullable() })).optional(),
  /** The first step that does not match its state hash. */
  edited_step: z.int().optional(),
  /** The key, in `rules`, of those that were in force. */
  rules: z.string().optional(),
});

const rules = z.looseObject({
  diff: z.object({ ignore: z.array(z.string()), severity: z.record(z.string(), z.string()) }),
  'ignore-hosts': z.array(z.string()),
  redact: z.looseObject({ enabled: z.boolean() }),
});

/** All that evidence says beyond the fields of the test-result predicate. */
const facts = z.object({
  evidence_version: z.literal(VERSION),
  version: z.string(),
  release: z.string(),
  created_at: z.iso.datetime(),
  signer,
  folders: z.array(z.string()).min(1),
  command: z.array(z.string()).optional(),
  module: z.string().optional(),
  shard: shard.optional(),
  /** Who replayed each shard, where several were merged. */
  merged: z.array(z.object({ shard, signer, created_at: z.string() })).optional(),
  rules: z.record(z.string(), rules),
  runs: z.array(runRecord),
});

/** An in-toto Statement v1 with the test-result predicate. */
export const testResultSchema = z.object({
  _type: z.literal(STATEMENT_TYPE),
  subject: z.array(resource).min(1),
  predicateType: z.literal(PREDICATE_TYPE),
  predicate: z.object({
    result: z.enum(['PASSED', 'WARNED', 'FAILED']),
    configuration: z.array(resource),
    passedTests: z.array(z.string()).optional(),
    warnedTests: z.array(z.string()).optional(),
    failedTests: z.array(z.string()).optional(),
  }),
});

const statementSchema = testResultSchema.extend({
  predicate: testResultSchema.shape.predicate.extend({ agenttel: facts }),
});

export type Resource = z.infer<typeof resource>;
export type RunRecord = z.infer<typeof runRecord>;
export type Rules = z.infer<typeof rules>;
export type Facts = z.infer<typeof facts>;
export type Statement = z.infer<typeof statementSchema>;
export type Result = Statement['predicate']['result'];

export function resultOfRun({ verdict, accepted, unchecked }: RunRecord): Result {
  if (verdict === 'same') return unchecked?.length ? 'WARNED' : 'PASSED';
  return verdict === 'error' || (verdict === 'drift' && !accepted) ? 'FAILED' : 'WARNED';
}

/** Evidence in which no recording was replayed shows nothing, so it fails. A shard may hold none. */
export function resultOf({ runs, shard: part }: Pick<Facts, 'runs' | 'shard'>): Result {
  const results = runs.map(resultOfRun);
  if (results.includes('FAILED') || (!part && runs.every(({ origin }) => origin))) return 'FAILED';
  return results.includes('WARNED') ? 'WARNED' : 'PASSED';
}

export function statementOf(
  subject: Resource[],
  configuration: Resource[],
  known: Omit<Facts, 'evidence_version'>,
): Statement {
  const named = (result: Result): string[] =>
    known.runs.filter((run) => resultOfRun(run) === result).map(({ name }) => name);
  return {
    _type: STATEMENT_TYPE,
    subject,
    predicateType: PREDICATE_TYPE,
    predicate: {
      result: resultOf(known),
      configuration,
      passedTests: named('PASSED'),
      warnedTests: named('WARNED'),
      failedTests: named('FAILED'),
      agenttel: { evidence_version: VERSION, ...known },
    },
  };
}

export function statementIn({ payloadType, payload }: Envelope, name: string): Statement {
  const value = parseEvidence(Buffer.from(payload, 'base64').toString(), name);
  const { data, error } = statementSchema.safeParse(value, FIRST_ISSUE);
  if (data && payloadType === PAYLOAD_TYPE) return data;
  const [issue] = error?.issues ?? [];
  if (issue?.path.at(-1) === 'evidence_version')
    throw new AgenttelError('BAD_EVIDENCE', `${name} is evidence of a newer kind: upgrade agenttel.`);
  const cause = issue ? `"${issue.path.join('.') || 'payload'}": ${issue.message}` : `its type is ${payloadType}`;
  throw new AgenttelError('BAD_EVIDENCE', `${name} does not hold agenttel's evidence (${cause}). ${GIVE_EVIDENCE}`);
}

export function commitIn({ subject }: Statement): string {
  return subject.find(({ digest }) => digest.gitCommit)?.digest.gitCommit ?? '';
}

export function artifactsIn({ subject }: Statement): Resource[] {
  return subject.filter(({ digest }) => !digest.gitCommit);
}
