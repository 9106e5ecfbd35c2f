import { AgenttelError } from '../../src/platform/errors.js';
import { inert } from '../../src/platform/terminal.js';
import type { Outcome } from '../../src/review/batch/job.js';
import { parseShard } from '../../src/review/batch/shard.js';
import { acceptancesOf } from '../../src/review/evidence/acceptance.js';
import { createStatement } from '../../src/review/evidence/create.js';
import { checkWritable, envelopeOf, readEnvelope, writeEnvelope } from '../../src/review/evidence/envelope.js';
import { type Key, readPublicKey } from '../../src/review/evidence/keys.js';
import { mergeShards } from '../../src/review/evidence/merge.js';
import { tallyOf } from '../../src/review/evidence/release-notes.js';
import { commitIn, type Statement } from '../../src/review/evidence/statement.js';
import { resultProblems } from '../../src/review/evidence/verify.js';
import { formatText } from '../../src/review/reports/text.js';
import { seconds, wholeNumber } from '../numbers.js';
import { print, printJson, progress, tell } from '../output.js';
import { type KeyFlags, signerOf, takeSigningKey } from '../signing-key.js';

type Signing = KeyFlags & { out: string; signer?: string; json?: boolean };

type Options = Signing & {
  release: string;
  artifact?: string[];
  accept?: string[];
  reason?: string[];
  shard?: string;
  workers?: string;
  timeout?: string;
  module?: string;
  header?: string[];
  command: string[];
};

export async function create(options: Options): Promise<number> {
  const { out, release, module, header, command } = options;
  const key = takeSigningKey(options);
  if (release.trim() === '') throw new AgenttelError('BAD_USAGE', '--release is empty. Give the version, as in 1.4.0.');
  checkWritable(out);
  const statement = await createStatement({
    release,
    signer: signerOf(key, options.signer),
    artifacts: options.artifact ?? [],
    accept: acceptancesOf(options.accept ?? [], options.reason ?? []),
    expected: [out, options.key ?? out],
    shard: options.shard === undefined ? undefined : parseShard(options.shard),
    workers: wholeNumber('--workers', options.workers),
    timeout: seconds('--timeout', options.timeout),
    module,
    header,
    command,
    onOutcome: narrator(),
  });
  return signAndWrite(statement, key, options);
}

export async function merge(paths: string[], options: Signing & { trust?: string[] }): Promise<number> {
  const key = takeSigningKey(options);
  const trusted = [key, ...(options.trust ?? []).map(readPublicKey)];
  const files = paths.map((name) => ({ name, envelope: readEnvelope(name) }));
  return signAndWrite(mergeShards(files, trusted, signerOf(key, options.signer)), key, options);
}

function narrator(): (outcome: Outcome, total: number) => void {
  const said = new Set<string>();
  let done = 0;
  return (outcome, total) => {
    progress('');
    for (const text of remarksOn(outcome).filter((one) => !said.has(one))) {
      said.add(text);
      tell(text);
    }
    if (++done < total) progress(`Replayed ${done} of ${total}`);
  };
}

function remarksOn(outcome: Outcome): string[] {
  if ('error' in outcome) return [`agenttel: ${outcome.error}`];
  const { diff, agent, run_id: id } = outcome;
  if (diff.verdict === 'drift') return [formatText(diff, `${agent} ${id}`)];
  return diff.unchecked.map(({ message }) => `unchecked: ${message}`);
}

function signAndWrite(statement: Statement, key: Key, { out, json }: Signing): number {
  const { result, agenttel: facts } = statement.predicate;
  writeEnvelope(out, envelopeOf(statement, key));
  const shard = facts.shard ? `, shard ${facts.shard.index}/${facts.shard.count}` : '';
  const subject = `release ${facts.release}, commit ${commitIn(statement).slice(0, 12)}${shard}`;
  if (json) printJson(statement);
  else print(`${result}. ${tallyOf(facts)}`, inert(`Wrote ${out} for ${subject}.`));
  if (!facts.shard) for (const { message } of resultProblems(statement)) tell(`agenttel: ${message}`);
  return result === 'FAILED' ? 1 : 0;
}
