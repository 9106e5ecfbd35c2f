import { checkOf } from '../../../format/personal/check.js';
import { isReadable, speaksOfSecrets } from '../../../format/redact/appearance.js';
import { hasKeyShape } from '../../../format/redact/detectors.js';
import { isSecretVariable } from '../../../format/redact/environment.js';
import type { Redactor } from '../../../format/redact/redactor.js';
import { type HeaderList, headerOf } from '../../../format/wire/headers.js';
import { isObject, type Json, type JsonObject } from '../../../platform/json.js';

/**
 * Something that a request says beside its credential: who signs in, or by which scheme. `within` are the longer texts
 * that hold it, any of which may have come from a variable.
 */
export type Claim = { label: string; value: string; within: string[]; mayBeKey: boolean };

const SCHEMES = /^(basic|bearer|token|bot|key|api-?key|oauth|digest|negotiate|ntlm|dpop|jwt|ssws|aws4-hmac-sha256)$/;
/** What services ask for as the password when the user's name is the key. */
const FILLER_PASSWORD = /^(.?|x-oauth-basic|api_token)$/i;

export function userClaim(label: string, value: string, within: string[] = []): Claim {
  return { label, value, within, mayBeKey: !isReadable(value) || speaksOfSecrets(value) || hasKeyShape(value) };
}

export function authorizationClaims(headers: HeaderList): Claim[] {
  const header = headerOf(headers, 'authorization')?.trim();
  if (!header) return [];
  const [first = '', rest = ''] = header.split(/\s+(.*)/s);
  const isKnown = SCHEMES.test(first.toLowerCase());
  const value = isKnown || rest ? first.toLowerCase() : '';
  // The first word of a passphrase is no scheme.
  const mayBeKey = !isKnown && rest !== '' && (isReadable(rest) || !isReadable(first));
  const scheme = { label: 'Authorization scheme', value, within: [header], mayBeKey };
  if (value !== 'basic') return [scheme];
  const pair = Buffer.from(rest, 'base64').toString();
  const [name = '', password = ''] = pair.split(/:(.*)/s);
  const user = userClaim('Basic user name', name, [pair, rest, header]);
  return [scheme, { ...user, mayBeKey: user.mayBeKey || FILLER_PASSWORD.test(password) || password === name }];
}

/** What a run keeps of each claim: a few bits of its digest, and the variables that held it. Of a key, nothing. */
export function storedClaims(claims: Claim[], redactor: Redactor): JsonObject {
  const plain = claims.filter(({ mayBeKey }) => !mayBeKey);
  const environment = plain.length > 0 ? Object.entries(process.env).filter(([, text]) => text?.trim()) : [];
  const holding = (texts: string[]): string[] =>
    environment.flatMap(([name, text = '']) => (texts.includes(text.trim()) ? [name] : [])).sort();
  return Object.fromEntries(
    plain.flatMap(({ label, value, within }) => {
      const placeholder = redactor.personal.find((known) => known.value === value)?.text;
      const isHidden = placeholder === undefined && redactor.knownEdits(value).some(({ end }) => end === value.length);
      if (isHidden || holding([value]).some(isSecretVariable)) return [];
      // A replay has the placeholder, where the value came from a step or the input.
      const checks = [value, placeholder ?? []].flat().map(checkOf);
      return [[label, { checks, variables: holding([value, ...within]) }]];
    }),
  );
}

/** The labels of the claims that are not as recorded. A variable may have another value on this machine, or none. */
export function changedClaims(claims: Claim[], stored: Json | undefined): string[] {
  const isChanged = ({ label, value, within }: Claim): boolean => {
    const recorded = isObject(stored) ? stored[label] : undefined;
    if (!isObject(recorded) || !Array.isArray(recorded.checks) || !Array.isArray(recorded.variables)) return false;
    const isFrom = (variable: Json): boolean => {
      const text = process.env[String(variable)]?.trim();
      return (text === undefined ? ['', 'undefined'] : [text]).some((one) => one === value || within.includes(one));
    };
    return !recorded.checks.includes(checkOf(value)) && !recorded.variables.some(isFrom);
  };
  return claims.filter(isChanged).map(({ label }) => label);
}
