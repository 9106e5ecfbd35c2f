import { remembered } from '../remembered.js';

export const SECRET_NAMES =
  'api[-_]?(?:key|token|secret)|(?:access|refresh|id|auth|bearer|session|security|bot|private)[-_]?token|' +
  '(?:client|app|webhook|signing)[-_]?secret|secret(?:[-_]?access)?[-_]?key|private[-_]?key|' +
  'secret|passwords?|passwd|passphrase|(?<![a-z])(?:pass|pwd)|authorization(?:[-_]?token)?|set-cookie';

/** The source of a pattern for the names of fields that hold a secret, such as `api_key` or `dbPassword`. */
export const SECRET_FIELD = `[\\w-]{0,24}?(?:${SECRET_NAMES})`;
export const SECRET_QUERY = `${SECRET_FIELD}|appid|sig|signature|subscription-key|x-(?:amz|goog)-(?:signature|credential)`;

const field = new RegExp(`^(?:${SECRET_FIELD})$`, 'i');
const query = new RegExp(`^(?:${SECRET_QUERY})$`, 'i');
const header =
  /authorization|cookie|secret|passw|credential|signature|session|api-?key|(^|[-_])(token|key|auth|jwt)($|[-_](id|value)$)|^(x-)?authentication$/i;
const variable =
  /SECRET|PASSW(OR)?D|PASSPHRASE|CREDENTIAL|API_?KEY|(^|_)(TOKEN|KEY|PASS|DSN|PAT|AUTH)($|_(ID|\d+|V\d+|PROD|STAGING|DEV|TEST)$)|_PWD$/i;

/** A field such as `token` may hold a word or a page cursor too, so there the value must look the part. */
export const MAYBE_SECRET_FIELD = '(?![\\w-]{0,24}(?:page|next|continuation|cursor|sync))[\\w-]{0,24}?token';
const maybeField = new RegExp(`^${MAYBE_SECRET_FIELD}$`, 'i');

export function looksLikeToken(value: string): boolean {
  return /^[\w.~+/=:-]{12,}$/.test(value) && /\d/.test(value);
}

/** In running text, `password: required` is no secret. */
export function looksLikePassword(value: string): boolean {
  return (
    value.length >= 6 &&
    /\d|[a-z][A-Z].*[a-z][A-Z]|.[!#%&*+=?@^~]./.test(value) &&
    !/^[$<{%]|^(process|os)\.env|\($/.test(value)
  );
}

const traitsOf = remembered((key) => {
  const name = key.slice(key.lastIndexOf('.') + 1);
  return { isSecret: field.test(name), maybe: maybeField.test(name), asHeader: isCredentialHeader(name) };
});
const holdsHeaders = remembered((name) => /headers$|^header$/i.test(name));
const segmentsOf = remembered((key) => key.split('.'));

/** A key such as `db.password` stands for nested ones. */
export function nested(keys: readonly string[]): readonly string[] {
  return keys.flatMap(segmentsOf);
}

export function isSecretField(keys: readonly string[], value: string): boolean {
  if (keys.length === 0) return false;
  const { isSecret, maybe, asHeader } = traitsOf(keys[keys.length - 1] ?? '');
  return isSecret || (maybe && looksLikeToken(value)) || (asHeader && holdsHeaders(nested(keys).at(-2) ?? ''));
}

/** `?key=colour` and `?token=ETH` are data, and a change to them is drift. */
export function isSecretQuery(name: string, value: string): boolean {
  return query.test(name) || (/^(key|token|auth)$/i.test(name) && !/^[A-Za-z]{1,8}$/.test(value));
}

export const isCredentialHeader = remembered(
  (name) => header.test(name) && !/^access-control-|idempotency|^sec-websocket-key$/i.test(name),
);

const isSecretVariable = remembered(
  (name) => variable.test(name) && !/_(FILE|PATH|DIR|UR[LI]|NAME|ARN|TTL|ENABLED)$/i.test(name),
);

/** The values of variables with names such as `STRIPE_SECRET`, unless they are too short to tell from other text. */
export function secretsInEnvironment(): string[] {
  // `Object.keys` asks the system for each variable again, and takes twice as long.
  return Object.getOwnPropertyNames(process.env)
    .filter(isSecretVariable)
    .map((name) => process.env[name]?.trim() ?? '')
    .filter((value) => value.length >= 8 && !/^(\/[\w.-]+){2,}$/.test(value));
}
