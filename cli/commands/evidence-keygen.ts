import { writeKeyPair } from '../../src/review/evidence/keys.js';
import { print } from '../output.js';
import { warnIfExposed } from '../signing-key.js';

export async function keygen({ out }: { out: string }): Promise<number> {
  const { id } = writeKeyPair(out);
  print(
    `created ${out}.key  the private key: keep it secret, and out of git`,
    `created ${out}.pub  the public key, for \`evidence verify --trust\``,
    `key id  ${id}`,
  );
  warnIfExposed(`${out}.key`);
  return 0;
}
