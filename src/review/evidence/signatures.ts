import { type Envelope, signaturesBy } from './envelope.js';
import type { Key } from './keys.js';
import { listed } from './listed.js';

export type Problem = { code: string; message: string };
type Checked = { signers: Key[]; problem?: Problem };

/** The distinct trusted keys that signed, and what is wrong if they are too few. No key is taken from the envelope. */
export function checkSignatures(envelope: Envelope, trusted: Key[], threshold: number): Checked {
  const distinct = trusted.filter((key, at) => trusted.findIndex(({ id }) => id === key.id) === at);
  const signers = distinct.filter((key) => signaturesBy(envelope, key) > 0);
  if (signers.length >= threshold) return { signers };
  const fail = (code: string, message: string): Checked => ({ signers, problem: { code, message } });

  const claimed = envelope.signatures.map(({ keyid }) => keyid);
  const broken = distinct.find((key) => !signers.includes(key) && claimed.includes(key.id));
  if (broken) {
    const cause = `The signature of ${broken.name} does not match the payload: the evidence was changed after it was signed.`;
    return fail('payload_changed', `${cause} Get the original file, or create it again.`);
  }
  if (signers.length === 0) {
    const by = listed(claimed.map((id) => (id ? `key ${id.slice(0, 16)}` : 'a key with no id'))) || 'nobody';
    return fail('untrusted_key', `No trusted key signed this: it is signed by ${by}. Check the keys given to --trust.`);
  }
  const short = `It needs ${threshold} distinct trusted keys, and has ${signers.length}: ${listed(signers.map(({ name }) => name))}.`;
  const next = 'Have another approver run `agenttel evidence sign`, and give their key to --trust.';
  const twice = signers.find(
    (key) => signaturesBy(envelope, key) > 1 || trusted.filter(({ id }) => id === key.id).length > 1,
  );
  return twice
    ? fail('duplicate_key', `The key of ${twice.name} appears twice, and counts once. ${short} ${next}`)
    : fail('threshold', `Too few signatures. ${short} ${next}`);
}
