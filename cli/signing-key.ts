import { spawnSync } from 'node:child_process';
import { basename, dirname } from 'node:path';
import { AgenttelError } from '../src/platform/errors.js';
import { KEY_VARIABLE } from '../src/review/batch/job.js';
import { type Key, parsePrivateKey, readPrivateKey } from '../src/review/evidence/keys.js';
import type { Facts } from '../src/review/evidence/statement.js';
import { gitAnswer } from '../src/review/git/git.js';
import { tell } from './output.js';

export type KeyFlags = { key?: string; keyEnv?: string };

/** Reads the private key, and takes it out of the environment that any child of this process would get. */
export function takeSigningKey({ key: path, keyEnv }: KeyFlags): Key {
  if (path !== undefined && keyEnv !== undefined)
    throw new AgenttelError('BAD_USAGE', 'Give --key or --key-env, not both.');
  const key = path === undefined ? fromVariable(keyEnv ?? KEY_VARIABLE) : readPrivateKey(path);
  delete process.env[KEY_VARIABLE];
  // A job may hold the same key under a second name, or in base64.
  const secret = Buffer.from(key.object.export({ format: 'jwk' }).d ?? '', 'base64url');
  for (const [name, value = ''] of Object.entries(process.env)) if (holds(value, secret)) delete process.env[name];
  if (path !== undefined) warnIfExposed(path);
  return key;
}

export function warnIfExposed(path: string): void {
  // git is asked in the file's own folder. It exits with 0 for an ignored file, and with 128 outside a work tree.
  const { status } = spawnSync('git', ['check-ignore', '--quiet', `./${basename(path)}`], { cwd: dirname(path) });
  if (status === 1)
    tell(`agenttel: ${path} is in a git work tree and is not ignored. Add it to .gitignore, or move it out.`);
}

function fromVariable(name: string): Key {
  if (!/^[A-Za-z_]\w{0,79}$/.test(name))
    throw new AgenttelError('BAD_USAGE', "--key-env takes a variable's name, not its value.");
  const text = process.env[name];
  if (!text?.trim())
    throw new AgenttelError('BAD_USAGE', `There is no key to sign with. Give --key <file>, or put the key in ${name}.`);
  delete process.env[name];
  return parsePrivateKey(text.includes('-----') ? text : Buffer.from(text, 'base64').toString(), name);
}

function holds(text: string, secret: Buffer, depth = 2): boolean {
  const bodies = text.split(/-----[A-Z ]+-----/).map((body) => Buffer.from(body.replace(/\\+[rn]/g, ''), 'base64'));
  return bodies.some(
    (bytes) => bytes.includes(secret) || (depth > 1 && holds(bytes.toString('latin1'), secret, depth - 1)),
  );
}

export function signerOf({ id }: Key, name: string | undefined): Facts['signer'] {
  return { keyid: id, name: name ?? (gitAnswer('config', 'user.name') || undefined) };
}
