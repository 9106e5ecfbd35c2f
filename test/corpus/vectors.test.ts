import { createPublicKey } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { parseEnvelope, signedBytes } from '../../src/review/evidence/envelope.js';
import { keyOf } from '../../src/review/evidence/keys.js';
import { checkSignatures } from '../../src/review/evidence/signatures.js';
import { testResultSchema } from '../../src/review/evidence/statement.js';
import { CORPUS, corpusText } from '../support/corpus.js';

describe.skipIf(!CORPUS)('published vectors', () => {
  test("the DSSE specification's example passes our signature check, and fails once changed", () => {
    const vector = JSON.parse(corpusText('vectors/dsse/spec-hello-world.json'));
    const envelope = parseEnvelope(JSON.stringify(vector.envelope), 'vector');
    const key = keyOf(createPublicKey({ key: vector.publicKeyJwk, format: 'jwk' }), 'vector');
    expect(signedBytes(envelope).toString()).toBe(vector.pae);
    expect(checkSignatures(envelope, [key], 1)).toEqual({ signers: [key] });
    expect(checkSignatures({ ...envelope, payload: btoa(`${vector.body}!`) }, [key], 1).signers).toEqual([]);
  });

  test("in-toto's example of a test result fits the schema that our statements extend", () => {
    const example = JSON.parse(corpusText('vectors/in-toto/test-result.statement.json'));
    expect(example).toMatchObject(testResultSchema.parse(example));
  });
});
