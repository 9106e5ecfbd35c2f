/** The rules of release 0.1, for replaying its runs. They hide more than they should, and must stay as they are. */
import { luhnSum } from './cards.js';
import { CREDENTIAL_SHAPES, PERSONAL_SHAPES } from './detectors.js';
import { isSecretVariable, isTooPlain } from './environment.js';
import type { Detector } from './hits.js';
import { nameAt, nested } from './keys.js';
import type { Rules } from './rule-set.js';

const NAMES =
  'api[-_]?(?:key|token|secret)|(?:access|refresh|id|auth|bearer|session|security|bot|private)[-_]?token|' +
  '(?:client|app|webhook|signing)[-_]?secret|secret(?:[-_]?access)?[-_]?key|private[-_]?key|' +
  'secret|passwords?|passwd|passphrase|(?<![a-z])(?:pass|pwd)|authorization(?:[-_]?token)?|set-cookie';
const FIELD = `[\\w-]{0,24}?(?:${NAMES})`;
const QUERY = `${FIELD}|appid|sig|signature|subscription-key|x-(?:amz|goog)-(?:signature|credential)`;
const TOKEN_FIELD = '(?![\\w-]{0,24}(?:page|next|continuation|cursor|sync))[\\w-]{0,24}?token';
const HEADER =
  /authorization|cookie|secret|passw|credential|signature|session|api-?key|(^|[-_])(token|key|auth|jwt)($|[-_](id|value)$)|^(x-)?authentication$/i;

const whole = (source: string): RegExp => new RegExp(`^(?:${source})$`, 'i');
const [field, query, tokenField] = [whole(FIELD), whole(QUERY), whole(TOKEN_FIELD)];

export function wasCredentialHeader(name: string): boolean {
  return HEADER.test(name) && !/^access-control-|idempotency|^sec-websocket-key$/i.test(name);
}

export function wasSecretQuery(name: string, value: string): boolean {
  return query.test(name) || (/^(key|token|auth)$/i.test(name) && isNoShortWord(value));
}

export function wasSecretName(name: string): boolean {
  return field.test(name);
}

function wasSecretField(keys: readonly string[], value: string): boolean {
  const name = nameAt(keys);
  if (field.test(name) || (tokenField.test(name) && looksLikeToken(value))) return true;
  return wasCredentialHeader(name) && /headers$|^header$/i.test(nested(keys).at(-2) ?? '');
}

function isNoShortWord(value: string): boolean {
  return !/^[A-Za-z]{1,8}$/.test(value);
}

function looksLikeToken(value: string): boolean {
  return /^[\w.~+/=:-]{12,}$/.test(value) && /\d/.test(value);
}

function looksLikePassword(value: string): boolean {
  return /\d|[a-z][A-Z].*[a-z][A-Z]|.[!#%&*+=?@^~]./.test(value) && !/^[$<{%]|^(process|os)\.env|\($/.test(value);
}

function secret(source: string, flags: string, accept?: Detector['accept']): Detector {
  return { kind: 'secret', pattern: new RegExp(source, flags), accept };
}

const DETECTORS: Detector[] = [
  { ...CREDENTIAL_SHAPES.privateKey, accept: undefined },
  CREDENTIAL_SHAPES.jwt,
  { ...CREDENTIAL_SHAPES.providerKey, accept: (text) => /[A-Z\d]/.test(text.slice(4)) || /[a-z]{20}/.test(text) },
  secret(`://[^\\s:/@"']{0,128}:(?<secret>[^\\s/"']{1,256})@(?=[\\w[])`, 'dg'),
  secret('\\b(?:Bearer|Basic) (?<secret>[\\w.~+/-]{12,}=*)', 'dg', (text) =>
    /[\d=]|[a-z][A-Z].*[a-z][A-Z]/.test(text.slice(0, 256)),
  ),
  secret(`[".](?:${FIELD})": ?"(?<secret>[^"]{1,4096})"`, 'dgi'),
  secret(`"${TOKEN_FIELD}": ?"(?<secret>[^"]{1,4096})"`, 'dgi', looksLikeToken),
  secret(
    '^(?:(?:proxy-)?authorization|cookie|(?:x-(?:[\\w-]{1,24}-)?)?api-key|x-[\\w-]{1,24}-token): (?:Bearer |Basic )?(?<secret>[^\\r\\n]{1,4096})$',
    'dgim',
  ),
  secret(`(?:^|[?&])(?:${QUERY})=(?<secret>[^&\\s"'#<>)]+)`, 'dgi'),
  secret(`[?&](?:key|token|auth)=(?<secret>[^&\\s"'#<>)]+)`, 'dgi', isNoShortWord),
  secret(
    `(?:(?:${NAMES})'?(?: ?[:=] ?|>)|--(?:${NAMES}) )["']?(?<secret>[^\\s"'<;,&]{6,256})`,
    'dgi',
    looksLikePassword,
  ),
  {
    ...PERSONAL_SHAPES.email,
    accept: (text) => !/@\dx\.(png|jpe?g|webp|gif|svg)$|^git@|@\d+\.\d+\.\w+\.\w+$/.test(text),
  },
  {
    ...PERSONAL_SHAPES.card,
    accept: (text) => /^(2[2-7]|[3-6])/.test(text) && luhnSum(text.replace(/\D/g, '')) % 10 === 0,
  },
  PERSONAL_SHAPES.phone,
  PERSONAL_SHAPES.ssn,
];

export const EARLIER_RULES: Rules = {
  detectors: DETECTORS,
  fieldStanding: (keys, value, isNumber) => (wasSecretField(keys, isNumber ? '' : value) ? 'credential' : 'data'),
  isNamedSecret: (keys) => field.test(nameAt(keys)),
  secretsInEnvironment: () =>
    Object.getOwnPropertyNames(process.env)
      .filter(isSecretVariable)
      .map((name) => process.env[name]?.trim() ?? '')
      .filter((value) => !isTooPlain(value)),
  secretPartsOf: (value) => [value],
};
