import { spawnSync } from 'node:child_process';
import { basename, dirname } from 'node:path';
import { writeKeyPair } from '../../src/evidence/keys.js';
import { print, tell } from '../output.js';

export async function keygen({ out }: { out: string }): Promise<number> {
  const { id } = writeKeyPair(out);
  print(
    `created ${out}.key  the private key: keep it secret, and out of git`,
    `created ${out}.pub  the public key, for \`evidence verify --trust\``,
    `key id  ${id}`,
  );
  if (couldBeCommitted(`${out}.key`))
    tell(`agenttel: ${out}.key is in a git work tree and is not ignored. Add it to .gitignore, or move it out.`);
  return 0;
}

/** git is asked in the file's own folder. It exits with 0 for an ignored file, and with 128 outside a work tree. */
function couldBeCommitted(path: string): boolean {
  return spawnSync('git', ['check-ignore', '--quiet', `./${basename(path)}`], { cwd: dirname(path) }).status === 1;
}
