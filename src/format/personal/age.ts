// The age format (c2sp.org/age) with X25519 keys. Its JavaScript library is asynchronous, and a run may have to be
// written while its process exits, so the format is put together here from standard parts. Tests hold it to that library.
import {
  createHmac,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  hkdfSync,
  type KeyObject,
  timingSafeEqual,
} from 'node:crypto';
import type * as Ciphers from '@noble/ciphers/chacha';
import type * as Bech32 from 'bech32';
import { lazy } from '../../platform/lazy.js';
import { real } from '../../platform/real.js';

// Not every runtime's `node:crypto` has this cipher.
const ciphers = lazy<typeof Ciphers>('@noble/ciphers/chacha');
const encoding = lazy<typeof Bech32>('bech32');

const VERSION = 'age-encryption.org/v1';
const CHUNK = 64 * 1024;
const TAG = 16;
const NONCE = 16;
/** Each costs a key exchange before anything can be authenticated, and the file may be a stranger's. */
const MAX_RECIPIENTS = 256;
/** What DER puts before the 32 bytes of an X25519 key. */
const DER = { spki: '302a300506032b656e032100', pkcs8: '302e020100300506032b656e04220420' };

/** The bytes of `age1…`. Throws for anything else. */
export function parsePublicKey(text: string): Buffer {
  return keyBytes(text, 'age');
}

/** The bytes of `AGE-SECRET-KEY-1…`. Throws for anything else. */
export function parsePrivateKey(text: string): Buffer {
  return keyBytes(text, 'age-secret-key-');
}

export function encrypt(plain: Buffer, publicKeys: Buffer[]): Buffer {
  const fileKey = real.randomBytes(16);
  const stanzas = publicKeys.map((recipient) => {
    const ephemeral = privateKeyOf(real.randomBytes(32));
    const share = publicBytesOf(ephemeral);
    const wrapped = wrapping(ephemeral, recipient, [share, recipient]).encrypt(fileKey);
    return `-> X25519 ${base64(share)}\n${base64(wrapped)}\n`;
  });
  const header = `${VERSION}\n${stanzas.join('')}---`;
  const nonce = real.randomBytes(NONCE);
  const payload = inChunks(plain, CHUNK, derive(fileKey, nonce, 'payload'), 'encrypt');
  return Buffer.concat([Buffer.from(`${header} ${base64(macOf(header, fileKey))}\n`), nonce, payload]);
}

/** `undefined` where none of the keys is a recipient. Throws where the file is damaged. */
export function decrypt(file: Buffer, privateKeys: Buffer[]): Buffer | undefined {
  const [start, header, mac] =
    /^(age-encryption\.org\/v1\n.*?\n---) ([\w+/]{43})\n/s.exec(file.toString('latin1')) ?? [];
  if (!start || !header || !mac) throw new RangeError('it is no age file');
  const fileKey = fileKeyIn(header, privateKeys);
  if (!fileKey) return undefined;
  if (!timingSafeEqual(macOf(header, fileKey), Buffer.from(mac, 'base64')))
    throw new RangeError('its header was altered');
  const key = derive(fileKey, file.subarray(start.length, start.length + NONCE), 'payload');
  return inChunks(file.subarray(start.length + NONCE), CHUNK + TAG, key, 'decrypt');
}

function fileKeyIn(header: string, privateKeys: Buffer[]): Uint8Array | undefined {
  const stanzas = [...header.matchAll(/^-> X25519 ([\w+/]{43})\n([\w+/]{43})$/gm)].slice(0, MAX_RECIPIENTS);
  for (const key of privateKeys.map(privateKeyOf)) {
    for (const [, shareText = '', wrapped = ''] of stanzas) {
      const share = Buffer.from(shareText, 'base64');
      try {
        return wrapping(key, share, [share, publicBytesOf(key)]).decrypt(Buffer.from(wrapped, 'base64'));
      } catch {
        // The stanza is for another recipient.
      }
    }
  }
  return undefined;
}

/** The cipher that wraps the file key for one recipient. */
function wrapping(ours: KeyObject, theirs: Buffer, salt: Buffer[]): ReturnType<typeof Ciphers.chacha20poly1305> {
  const publicKey = createPublicKey({ key: withDer('spki', theirs), format: 'der', type: 'spki' });
  const secret = diffieHellman({ privateKey: ours, publicKey });
  return ciphers().chacha20poly1305(derive(secret, Buffer.concat(salt), `${VERSION}/X25519`), new Uint8Array(12));
}

/** A chunk's nonce is its number, and a flag on the last one. */
function inChunks(bytes: Buffer, size: number, key: Uint8Array, direction: 'encrypt' | 'decrypt'): Buffer {
  const count = Math.max(Math.ceil(bytes.length / size), 1);
  const chunks = Array.from({ length: count }, (_, index) => {
    const nonce = Buffer.alloc(12);
    nonce.writeUInt32BE(index, 7);
    nonce[11] = Number(index === count - 1);
    const cipher = ciphers().chacha20poly1305(key, nonce);
    return cipher[direction](bytes.subarray(index * size, (index + 1) * size));
  });
  return Buffer.concat(chunks);
}

function macOf(header: string, fileKey: Uint8Array): Buffer {
  return createHmac('sha256', derive(fileKey, Buffer.alloc(0), 'header'))
    .update(header, 'latin1')
    .digest();
}

function derive(secret: Uint8Array, salt: Uint8Array, info: string): Uint8Array {
  return new Uint8Array(hkdfSync('sha256', secret, salt, info, 32));
}

function keyBytes(text: string, prefix: string): Buffer {
  const { bech32 } = encoding();
  // The library's own errors quote the text, which may be a private key.
  const decoded = bech32.decodeUnsafe(text);
  const bytes = decoded?.prefix === prefix ? bech32.fromWordsUnsafe(decoded.words) : undefined;
  if (bytes?.length !== 32) throw new RangeError('it is no age key, or has a typing error');
  return Buffer.from(bytes);
}

function privateKeyOf(bytes: Buffer): KeyObject {
  return createPrivateKey({ key: withDer('pkcs8', bytes), format: 'der', type: 'pkcs8' });
}

function publicBytesOf(privateKey: KeyObject): Buffer {
  return createPublicKey(privateKey).export({ format: 'der', type: 'spki' }).subarray(-32);
}

function withDer(type: keyof typeof DER, bytes: Buffer): Buffer {
  return Buffer.concat([Buffer.from(DER[type], 'hex'), bytes]);
}

function base64(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('base64').replace(/=+$/, '');
}
