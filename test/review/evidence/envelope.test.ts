import { execFileSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { dsse, crypto as sigstore } from '@sigstore/core';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { envelopeOf, parseEnvelope, withSignature } from '../../../src/review/evidence/envelope.js';
import {
  keyOf,
  parsePrivateKey,
  readPrivateKey,
  readPublicKey,
  writeKeyPair,
} from '../../../src/review/evidence/keys.js';
import { checkSignatures } from '../../../src/review/evidence/signatures.js';
import { statementIn } from '../../../src/review/evidence/statement.js';
import { project } from '../../support/project.js';
import { hasOpenssl } from '../../support/servers.js';

const STATEMENT = { note: 'Grüße, 世界' };
const pem = (key) => key.export({ type: key.type === 'private' ? 'pkcs8' : 'spki', format: 'pem' });
const pairOf = (type, name = type) => {
  const { privateKey, publicKey } =
    type === 'P-256' ? generateKeyPairSync('ec', { namedCurve: type }) : generateKeyPairSync(type);
  return { key: keyOf(privateKey, `${name}.key`), pub: keyOf(publicKey, `${name}.pub`) };
};
const opensslIn = (folder) => (args) =>
  execFileSync('openssl', args.split(' '), { cwd: folder.path, encoding: 'utf8', stdio: 'pipe' });

describe.each(['ed25519', 'P-256'])('an envelope signed with %s', (type) => {
  const { key, pub } = pairOf(type);
  const envelope = envelopeOf(STATEMENT, key);
  const signed = dsse.preAuthEncoding(envelope.payloadType, Buffer.from(envelope.payload, 'base64'));
  const signature = Buffer.from(envelope.signatures[0].sig, 'base64');

  test('verifies with @sigstore/core', () => {
    const verifies = (bytes) => sigstore.verify(bytes, sigstore.createPublicKey(pem(pub.object)), signature);
    expect([verifies(signed), verifies(signed.subarray(1))]).toEqual([true, false]);
  });

  test.skipIf(!hasOpenssl())('verifies with openssl', () => {
    const folder = project({ pub: pem(pub.object), signed, signature });
    const digest = type === 'P-256' ? ' -digest sha256' : '';
    const output = opensslIn(folder)(`pkeyutl -verify -pubin -inkey pub -rawin${digest} -in signed -sigfile signature`);
    expect(output).toContain('Verified Successfully');
  });

  test('fails with any byte of its payload or type changed', () => {
    expect(checkSignatures(envelope, [pub], 1)).toEqual({ signers: [pub] });
    expect(checkSignatures({ ...envelope, payloadType: 'text/plain' }, [pub], 1).problem.code).toBe('payload_changed');
    fc.assert(
      fc.property(fc.nat(), fc.integer({ min: 1, max: 255 }), (at, mask) => {
        const bytes = Buffer.from(envelope.payload, 'base64');
        bytes[at % bytes.length] ^= mask;
        expect(checkSignatures({ ...envelope, payload: bytes.toString('base64') }, [pub], 1).problem.code).toBe(
          'payload_changed',
        );
      }),
      { seed: 5 },
    );
  });

  test('counts its key once, under whatever id it signs again', () => {
    const twice = withSignature(envelope, { ...key, id: 'another' });
    expect(checkSignatures(twice, [pub, pairOf(type).pub], 2).problem.code).toBe('duplicate_key');
    expect(checkSignatures(envelope, [pub, { ...pub, name: 'copy.pub' }], 2).problem.code).toBe('duplicate_key');
  });
});

test('neither a key inside the envelope nor a borrowed key id is trusted', () => {
  const [own, other] = [pairOf('ed25519'), pairOf('ed25519')];
  const envelope = envelopeOf(STATEMENT, other.key);
  const carrying = { ...envelope, signatures: [{ ...envelope.signatures[0], publicKey: pem(other.pub.object) }] };
  expect(checkSignatures(carrying, [own.pub], 1)).toMatchObject({ signers: [], problem: { code: 'untrusted_key' } });
  expect(checkSignatures(envelopeOf(STATEMENT, { ...other.key, id: own.pub.id }), [own.pub], 1).signers).toEqual([]);
  expect(checkSignatures(envelope, [own.pub, other.pub], 2).problem.code).toBe('threshold');
});

test.skipIf(!hasOpenssl())('a P-256 key from openssl is one key in all its encodings', () => {
  const folder = project();
  const openssl = opensslIn(folder);
  openssl('ecparam -name prime256v1 -genkey -out a.key');
  for (const form of ['compressed', 'uncompressed']) openssl(`ec -in a.key -pubout -conv_form ${form} -out ${form}`);
  const ids = ['compressed', 'uncompressed'].map((name) => readPublicKey(join(folder.path, name)).id);
  expect(ids).toEqual(Array(2).fill(readPrivateKey(join(folder.path, 'a.key')).id));
});

test('keygen writes a private key for its owner alone, and overwrites nothing', () => {
  const folder = project({ 'half.pub': 'mine' });
  const name = join(folder.path, 'keys/release');
  const { id } = writeKeyPair(name);
  expect(() => writeKeyPair(name)).toThrow(/release\.key already exists/);
  expect([
    statSync(`${name}.key`).mode & 0o777,
    readPrivateKey(`${name}.key`).id,
    readPublicKey(`${name}.pub`).id,
  ]).toEqual([0o600, id, id]);
  expect(() => writeKeyPair(join(folder.path, 'half'))).toThrow(/half\.pub already exists/);
  expect([folder.read('half.pub'), existsSync(join(folder.path, 'half.key'))]).toEqual(['mine', false]);
});

test('a key reads the same however it was saved or pasted', () => {
  const { key } = pairOf('P-256');
  const text = pem(key.object);
  const forms = [
    text.replaceAll('\n', '\r\n\r\n'),
    text.replaceAll('\n', '\\n'),
    text.replaceAll('\n', ' '),
    `\ufeff${text}`,
  ];
  const folder = project({ ...forms, wide: Buffer.from(`\ufeff${text}`, 'utf16le') });
  for (const name of [...forms.keys(), 'wide']) expect(readPrivateKey(join(folder.path, `${name}`)).id).toBe(key.id);
});

test('a key of the wrong kind is named, and never shown', () => {
  const { key, pub } = pairOf('ed25519');
  const locked = key.object.export({ type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase: 'x' });
  expect(() => parsePrivateKey(locked, 'a')).toThrow('a needs a passphrase');
  expect(() => parsePrivateKey(pem(pub.object), 'a')).toThrow('a is a public key');
  expect(() => parsePrivateKey('hello', 'a')).toThrow('a is not a private key in PEM');
  expect(() => parsePrivateKey(pem(generateKeyPairSync('ed448').privateKey), 'a')).toThrow(
    'ed448, not Ed25519 or P-256',
  );
  expect(() => readPrivateKey(pem(key.object))).toThrow(/^--key takes a file's path\. [\w ]+\.$/);
  expect(() => readPublicKey(join(project({ a: pem(key.object) }).path, 'a'))).toThrow('is a private key');
});

test('what is not evidence is refused with its cause', () => {
  const inEnvelope = fc.jsonValue().map((value) => ({
    payloadType: 'x',
    payload: Buffer.from(JSON.stringify(value)).toString('base64'),
    signatures: [],
  }));
  fc.assert(
    fc.property(fc.oneof(fc.string(), fc.json(), inEnvelope.map(JSON.stringify)), (text) => {
      expect(() => statementIn(parseEnvelope(text, 'e.json'), 'e.json')).toThrow(
        /^e\.json (is not a DSSE envelope|does not hold)/,
      );
    }),
    { seed: 5 },
  );
});
