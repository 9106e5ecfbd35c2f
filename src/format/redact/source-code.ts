import { isWords } from './appearance.js';

/** The terms with digits that programmers put in names. Any other digit inside a name suggests a password. */
const TERM =
  /b(?:ase)?(?:16|32|58|64)|utf-?(?:8|16)|(?:u?int|float)(?:8|16|32|64)|sha\d{1,3}|md5|o?auth[012]|x509|pkcs\d\d?|(?:ed|x)25519|aes\d{3}|pbkdf2|argon2|http2|k8s|2fa/gi;
/** So short that they count only as a word of their own: `s3Client`, `keyV2`. */
const SHORT_TERM = /(?:S3|EC2|V\d|(?<![A-Za-z])(?:s3|ec2|v\d))(?![a-z\d])/g;
const IDENTIFIER = /[\w$]+/g;
/** What joins names into an expression: a member, a call, an index, or an operator of two signs. */
const OPERATOR = /[\w$)\]][?!]?\.[#A-Za-z_$([]|[\w$][([]|\|\||\?\?|::|->|=>|==|[}\]]=|=(null|void)$|^[!([{]+[\w$]/;
/** Signs that passwords have, and that unspaced code has not. */
const NOT_IN_CODE = /[%@^~]|(?<!\.)#|\w[!?]\w/;
const METHOD_CALL = /^[\w$.]+\.[a-z][A-Za-z_]{2,}\(/;
const NAMES_A_SECRET = /key|token|secret|pass|pwd|auth|credential/i;

/** What stands around a value: the `=` or `:` with its spaces, and the text that follows. */
export type Setting = { separator: string; after: string };

/** Whether the unquoted text after `password =` or the like is code that yields the secret, and not the secret. */
export function isCode(value: string, setting: Setting): boolean {
  const names = value.match(IDENTIFIER) ?? [];
  if (NOT_IN_CODE.test(value)) return false;
  if (METHOD_CALL.test(value)) return true;
  if (!names.every(isIdentifier)) return false;
  return names[0] === value ? isVariableOrType(value, setting) : OPERATOR.test(value);
}

/** Bundlers shorten names to a letter or two, and number those that clash. */
function isIdentifier(name: string): boolean {
  const parts = withoutTerms(name).split(/[_$]+/);
  return parts.every((part) => part.length <= 3 || isNumberedWords(part));
}

/** `options2`, `round1Secret`. */
function isNumberedWords(name: string): boolean {
  return /^[A-Za-z]+(\d([A-Z][a-z]{2}[A-Za-z]*)?)?$/.test(name) && isWords(name.replace(/\d/, ''));
}

/** A lone name might be a password as well, so it takes a sign of code. */
function isVariableOrType(name: string, { separator, after }: Setting): boolean {
  const isInStatement = separator.endsWith(' ') && /^([,;)<]| [=|&?{}])/.test(after);
  const isSecretsVariable = /^[a-z_]|^[A-Z_]+$/.test(name) && NAMES_A_SECRET.test(name);
  if (/\d/.test(withoutTerms(name))) return isInStatement && isSecretsVariable;
  const isAssignedVariable = separator === ' = ' && /^[a-z_]/.test(name);
  return isInStatement || isAssignedVariable || isSecretsVariable || withoutTerms(name) !== name;
}

function withoutTerms(name: string): string {
  return name.replace(TERM, '_').replace(SHORT_TERM, '_');
}
