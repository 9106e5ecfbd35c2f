import { sign, verify } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { z } from 'zod';
import { AgenttelError, messageOf } from '../../platform/errors.js';
import { type Json, parseJson } from '../../platform/json.js';
import { checkMemory, FIRST_ISSUE, LIMITS, SEE_LIMITS, sizeText, weighJson } from '../../platform/limits.js';
import { readText } from '../../platform/text-file.js';
import { replaceFile } from '../../store/replace-file.js';
import type { Key } from './keys.js';

export const PAYLOAD_TYPE = 'application/vnd.in-toto+json';
export const GIVE_EVIDENCE = 'Give a file that `agenttel evidence create` wrote.';

/** Each is tried against the whole payload. */
const MAX_SIGNATURES = 100;

// DSSE allows the standard alphabet and the one for URLs.
const base64 = z.string().regex(/^[\w+/-]*={0,2}$/, { error: 'expected base64', abort: true });
const envelopeSchema = z.looseObject({
  payloadType: z.string(),
  payload: base64,
  signatures: z.array(z.looseObject({ keyid: z.string().nullish(), sig: base64 })).max(MAX_SIGNATURES),
});

export type Envelope = z.infer<typeof envelopeSchema>;

/** DSSE's pre-authentication encoding: the bytes that are signed. */
export function signedBytes({ payloadType, payload }: Envelope): Buffer {
  const body = Buffer.from(payload, 'base64');
  return Buffer.concat([Buffer.from(`DSSEv1 ${Buffer.byteLength(payloadType)} ${payloadType} ${body.length} `), body]);
}

export function envelopeOf(statement: object, key: Key): Envelope {
  const payload = Buffer.from(JSON.stringify(statement)).toString('base64');
  return withSignature({ payloadType: PAYLOAD_TYPE, payload, signatures: [] }, key);
}

export function withSignature(envelope: Envelope, key: Key): Envelope {
  const sig = sign(algorithmOf(key), signedBytes(envelope), key.object).toString('base64');
  return { ...envelope, signatures: [...envelope.signatures, { keyid: key.id, sig }] };
}

/** How many of the signatures are this key's. Each is tried, because nothing vouches for a `keyid`. */
export function signaturesBy(envelope: Envelope, key: Key): number {
  const bytes = signedBytes(envelope);
  // openssl and Sigstore write an ECDSA signature as DER, and DSSE's own example as two raw numbers.
  const fits = (sig: Buffer): boolean =>
    verify(algorithmOf(key), bytes, key.object, sig) ||
    (sig.length === 64 && verify(algorithmOf(key), bytes, { key: key.object, dsaEncoding: 'ieee-p1363' }, sig));
  return envelope.signatures.filter(({ sig }) => fits(Buffer.from(sig, 'base64'))).length;
}

function algorithmOf({ object }: Key): string | null {
  return object.asymmetricKeyType === 'ed25519' ? null : 'sha256';
}

/** The JSON of an envelope or of its payload, or `undefined` for other text. */
export function parseEvidence(text: string, name: string): Json | undefined {
  try {
    // Checking it makes a second copy.
    checkMemory(2 * weighJson(text));
  } catch (cause) {
    throw new AgenttelError('BAD_EVIDENCE', `Cannot read ${name}: ${messageOf(cause)}. ${SEE_LIMITS}`, { cause });
  }
  return parseJson(text);
}

export function parseEnvelope(text: string, name: string): Envelope {
  const value = parseEvidence(text, name);
  const { data, error } = envelopeSchema.safeParse(value, FIRST_ISSUE);
  if (data) return data;
  const [issue] = error.issues;
  const cause = value === undefined ? 'it is not valid JSON' : `"${issue?.path.join('.')}": ${issue?.message}`;
  throw new AgenttelError('BAD_EVIDENCE', `${name} is not a DSSE envelope: ${cause}. ${GIVE_EVIDENCE}`);
}

export function readEnvelope(path: string): Envelope {
  return parseEnvelope(readText(path, LIMITS.evidence, 'BAD_EVIDENCE'), path);
}

export function isEnvelopeFile(path: string): boolean {
  try {
    const stats = statSync(path);
    return stats.isFile() && readEnvelope(path).payloadType === PAYLOAD_TYPE;
  } catch {
    return false;
  }
}

/** A slip in `--out` must not cost a key or a source file. */
export function checkWritable(path: string): void {
  const stats = existsSync(path) ? statSync(path) : undefined;
  if (stats && !(stats.isFile() && stats.size === 0) && !isEnvelopeFile(path))
    throw new AgenttelError('BAD_USAGE', `${path} exists and is not evidence. Give --out another file.`);
}

/** In one move, so that an interruption never costs the signatures that are there. */
export function writeEnvelope(path: string, envelope: Envelope): void {
  checkWritable(path);
  const text = `${JSON.stringify(envelope)}\n`;
  if (Buffer.byteLength(text) > LIMITS.evidence || envelope.signatures.length > MAX_SIGNATURES) {
    const limits = `${sizeText(LIMITS.evidence)} or ${MAX_SIGNATURES} signatures`;
    throw new AgenttelError('BAD_EVIDENCE', `Not written: ${path} would pass the limit of ${limits}. ${SEE_LIMITS}`);
  }
  replaceFile(path, text, 'BAD_EVIDENCE');
}
