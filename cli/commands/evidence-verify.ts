import { readEnvelope } from '../../src/review/evidence/envelope.js';
import { readPublicKey } from '../../src/review/evidence/keys.js';
import { listed } from '../../src/review/evidence/listed.js';
import { releaseNotes } from '../../src/review/evidence/release-notes.js';
import { verifyEvidence } from '../../src/review/evidence/verify.js';
import { wholeNumber } from '../numbers.js';
import { print, printJson, tell } from '../output.js';

type Options = { trust: string[]; threshold?: string; release?: string; artifact?: string[]; json?: boolean };

export async function verify(path: string, options: Options): Promise<number> {
  const { problems, signers, statement, uncommitted } = await verifyEvidence(readEnvelope(path), path, {
    trusted: options.trust.map(readPublicKey),
    threshold: wholeNumber('--threshold', options.threshold) ?? 1,
    release: options.release,
    artifacts: options.artifact ?? [],
  });
  const verified = problems.length === 0;
  for (const { message } of problems) tell(`agenttel: ${message}`);
  if (verified && uncommitted.length > 0)
    tell(
      `agenttel: The evidence is about the commit, and does not cover uncommitted changes to ${listed(uncommitted)}.`,
    );
  if (options.json)
    printJson({ verified, problems, signers: signers.map(({ id, name }) => ({ keyid: id, file: name })), statement });
  else if (verified && statement) print(releaseNotes(statement, signers));
  return verified ? 0 : 1;
}
