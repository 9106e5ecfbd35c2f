import { writeKeyPair } from '../../src/evidence/keys.js';
import { gitAnswer } from '../../src/git/git.js';
import { print, tell } from '../output.js';

export async function keygen({ out }: { out: string }): Promise<number> {
  const { id } = writeKeyPair(out);
  print(
    `created ${out}.key  the private key: keep it secret, and out of git`,
    `created ${out}.pub  the public key, for \`evidence verify --trust\``,
    `key id  ${id}`,
  );
  if (gitWouldAdd(`${out}.key`))
    tell(`agenttel: \`git add\` would take ${out}.key. Move it out of the repository, or put it in .gitignore.`);
  return 0;
}

function gitWouldAdd(path: string): boolean {
  try {
    return Boolean(gitAnswer('ls-files', '--others', '--exclude-standard', '--', path));
  } catch {
    // A key can be made where git is not installed.
    return false;
  }
}
