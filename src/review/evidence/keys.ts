import { createPrivateKey, createPublicKey, generateKeyPairSync, hash, type KeyObject } from 'node:crypto';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { AgenttelError, messageOf } from '../../platform/errors.js';
import { LIMITS } from '../../platform/limits.js';
import { readText } from '../../platform/text-file.js';
import { cannotWrite } from '../../store/replace-file.js';

const PRIVATE = /-----BEGIN [A-Z ]*PRIVATE KEY-----/;
const MAKE_ONE = 'Make a pair with `agenttel evidence keygen --out <name>`.';

/** `id` is the SHA-256 of the public key. `name` says where the key came from. */
export type Key = { id: string; name: string; object: KeyObject };

export function keyOf(object: KeyObject, name: string): Key {
  const { asymmetricKeyType: type, asymmetricKeyDetails: details } = object;
  if (type !== 'ed25519' && details?.namedCurve !== 'prime256v1') {
    const kind = details?.namedCurve ?? type;
    throw new AgenttelError('BAD_EVIDENCE', `${name} is of type ${kind}, not Ed25519 or P-256. ${MAKE_ONE}`);
  }
  // By way of its coordinates, because one P-256 key has several encodings and must not count as several keys.
  const jwk = (object.type === 'private' ? createPublicKey(object) : object).export({ format: 'jwk' });
  const der = createPublicKey({ key: jwk, format: 'jwk' }).export({ type: 'spki', format: 'der' });
  return { id: hash('sha256', der), name, object };
}

export function parsePrivateKey(text: string, name: string): Key {
  if (/ENCRYPTED/.test(text))
    throw new AgenttelError('BAD_EVIDENCE', `${name} needs a passphrase. Decrypt it with \`openssl pkey\` first.`);
  if (text.includes('BEGIN PUBLIC KEY') && !PRIVATE.test(text))
    throw new AgenttelError('BAD_EVIDENCE', `${name} is a public key. Signing takes the private one, <name>.key.`);
  return keyOf(parsePem(createPrivateKey, text, name, 'private'), name);
}

export function readPrivateKey(path: string): Key {
  // An error would name the path, and so put the key in a log. "LS0tLS1C" is how PEM starts in base64.
  if (PRIVATE.test(path) || path.startsWith('LS0tLS1C'))
    throw new AgenttelError('BAD_USAGE', "--key takes a file's path. Pass the key itself in AGENTTEL_SIGNING_KEY.");
  return parsePrivateKey(readText(path, LIMITS.settings, 'BAD_EVIDENCE'), path);
}

export function readPublicKey(path: string): Key {
  if (path.includes('-----BEGIN')) throw new AgenttelError('BAD_USAGE', "--trust takes a file's path, not the key.");
  const text = readText(path, LIMITS.settings, 'BAD_EVIDENCE');
  if (PRIVATE.test(text))
    throw new AgenttelError('BAD_EVIDENCE', `${path} is a private key. Give the public one, <name>.pub.`);
  if (text.split('-----BEGIN').length > 2)
    throw new AgenttelError('BAD_EVIDENCE', `${path} holds several keys. Give each in a file of its own.`);
  return keyOf(parsePem(createPublicKey, text, path, 'public'), path);
}

/** Secret stores hand a key back with its line breaks escaped, or turned into spaces. */
function parsePem(create: (pem: string) => KeyObject, text: string, name: string, kind: string): KeyObject {
  const [, label, body = ''] = /-----BEGIN ([A-Z ]*KEY)-----([^-]*)-----END/.exec(text) ?? [];
  try {
    return create(`-----BEGIN ${label}-----\n${body.replace(/\\[rn]|\s/g, '')}\n-----END ${label}-----\n`);
  } catch {
    throw new AgenttelError('BAD_EVIDENCE', `${name} is not a ${kind} key in PEM. ${MAKE_ONE}`);
  }
}

/** Writes `<name>.key` and `<name>.pub`, or neither. */
export function writeKeyPair(name: string): Key {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  writeNew(`${name}.key`, privateKey.export({ type: 'pkcs8', format: 'pem' }), 0o600);
  try {
    writeNew(`${name}.pub`, publicKey.export({ type: 'spki', format: 'pem' }), 0o644);
  } catch (error) {
    rmSync(`${name}.key`);
    throw error;
  }
  return keyOf(publicKey, `${name}.pub`);
}

function writeNew(path: string, content: string | Buffer, mode: number): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { flag: 'wx', mode, flush: true });
  } catch (cause) {
    if (!/^EEXIST.* open /.test(messageOf(cause))) throw cannotWrite(path, cause, 'BAD_EVIDENCE');
    const message = `${path} already exists, and a key is never overwritten. Choose another name.`;
    throw new AgenttelError('BAD_EVIDENCE', message, { cause });
  }
}
