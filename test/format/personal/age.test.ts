import { Decrypter, Encrypter, generateX25519Identity, identityToRecipient } from 'age-encryption';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decrypt, encrypt, parsePrivateKey, parsePublicKey } from '../../../src/format/personal/age.js';

const identities = await Promise.all([1, 2, 3].map(() => generateX25519Identity()));
const recipients = await Promise.all(identities.map((identity) => identityToRecipient(identity)));
const keys = identities.map(parsePrivateKey);

test.each([0, 1, 65_535, 65_536, 65_537, 131_072])('%d bytes go to and from the age library', async (size) => {
  const plain = Buffer.alloc(size, 'personal');
  const reader = new Decrypter();
  reader.addIdentity(identities[1]);
  const ours = encrypt(plain, recipients.slice(0, 2).map(parsePublicKey));
  expect(plain.equals(await reader.decrypt(ours))).toBe(true);

  const writer = new Encrypter();
  for (const recipient of recipients.slice(0, 2)) writer.addRecipient(recipient);
  const theirs = Buffer.from(await writer.encrypt(plain));
  expect(decrypt(theirs, [keys[2], keys[1]]).equals(plain)).toBe(true);
  expect(decrypt(theirs, [keys[2]])).toBeUndefined();
});

test('no altered or shortened file gives other content', () => {
  const plain = Buffer.from('ann.lee@postbox.example');
  const file = encrypt(plain, [parsePublicKey(recipients[0])]);
  const read = (bytes) => {
    try {
      return decrypt(bytes, keys)?.toString();
    } catch {
      return undefined;
    }
  };
  const place = fc.nat(file.length - 1);
  fc.assert(
    fc.property(place, fc.integer({ min: 1, max: 255 }), (at, mask) => {
      expect([undefined, String(plain)]).toContain(read(Buffer.from(file.with(at, file[at] ^ mask))));
      expect(read(file.subarray(0, at))).toBeUndefined();
    }),
    { seed: 13, numRuns: 100 },
  );
});

test('a key of the other sort or with a typing error is refused, and not quoted', () => {
  const mistyped = identities[0].slice(0, -1) + (identities[0].endsWith('Q') ? 'P' : 'Q');
  for (const work of [() => parsePublicKey(identities[0]), () => parsePrivateKey(mistyped)])
    expect(work).toThrow(/^it is no age key, or has a typing error$/);
});
