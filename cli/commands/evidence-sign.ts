import { count, inert } from '../../src/platform/terminal.js';
import { readEnvelope, signaturesBy, withSignature, writeEnvelope } from '../../src/review/evidence/envelope.js';
import { readPublicKey } from '../../src/review/evidence/keys.js';
import { tallyOf } from '../../src/review/evidence/release-notes.js';
import { commitIn, statementIn } from '../../src/review/evidence/statement.js';
import { verifyEvidence } from '../../src/review/evidence/verify.js';
import { print, tell } from '../output.js';
import { type KeyFlags, takeSigningKey } from '../signing-key.js';

export async function sign(path: string, options: KeyFlags & { out?: string; trust?: string[] }): Promise<number> {
  const key = takeSigningKey(options);
  const envelope = readEnvelope(path);
  if (options.trust) {
    const policy = { trusted: options.trust.map(readPublicKey), threshold: 1, artifacts: [] };
    const { problems } = await verifyEvidence(envelope, path, policy);
    for (const { message } of problems) tell(`agenttel: Not signed. ${message}`);
    if (problems.length > 0) return 1;
  }
  const statement = statementIn(envelope, path);
  const { result, agenttel: facts } = statement.predicate;
  const already = signaturesBy(envelope, key) > 0;
  const signed = already ? envelope : withSignature(envelope, key);
  const out = options.out ?? path;
  writeEnvelope(out, signed);
  print(
    inert(`Release ${facts.release}, commit ${commitIn(statement).slice(0, 12)}: ${result}. ${tallyOf(facts)}`),
    inert(
      `${already ? 'Already signed' : 'Signed'} with ${key.name}. ${out} has ${count(signed.signatures.length, 'signature')}.`,
    ),
  );
  return 0;
}
