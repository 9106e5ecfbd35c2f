import { unescape as unescapeQuery } from 'node:querystring';
import {
  isContractAddress,
  isCount,
  isEncodedCursor,
  isFileName,
  isMessage,
  isNamedCursor,
  isReadable,
  isSetting,
  isStandIn,
  isStatus,
  speaksOfSecrets,
} from './appearance.js';
import { cookieHint, fieldHint, type Hint, headerHint, queryHint } from './hints.js';
import { isBarePair, nameAt, nested } from './keys.js';

/** A credential is hidden, and data is compared. What is doubtful gets a placeholder, which is matched by position. */
export type Standing = 'credential' | 'doubtful' | 'data';

const HEADERS = /headers$|^header$/i;
/** Keys under which `password` is the name of a field that is spoken of. */
const ABOUT_FIELDS = /^(dependentRequired|dependencies|(field_?)?errors|labels|messages)$/i;
/** Keys whose list holds names. */
const NAME_LISTS =
  /^(required|enum|examples?|path|loc|select|order)$|(fields|columns|keys|names|types|methods|scopes)$/i;
const SCHEME = /^(Bearer|Basic|Token|Bot|Key|Api-?Key|OAuth|Digest|Negotiate) \S/i;

export function queryStanding(name: string, value: string): Standing {
  return standingBy(queryHint(name), name, value);
}

export function headerStanding(name: string, value: string): Standing {
  return standingBy(headerHint(name), name, value);
}

/** A cookie's value is judged with its percent escapes taken off, which would make any text look random. */
export function cookieStanding(name: string, value: string): Standing {
  const [hint, text] = [cookieHint(name), unescapeQuery(value)];
  const isPhrase = text.includes(' ') && isReadable(text) && !speaksOfSecrets(text);
  const isPath = isFileName(text) && isReadable(text);
  return hint === 'likely' && (isPhrase || isPath) ? 'data' : standingBy(hint, name, text);
}

/** Of a text at a path of keys. A number is given as its digits, with `isNumber`. */
export function fieldStanding(keys: readonly string[], value: string, isNumber = false): Standing {
  const name = nameAt(keys);
  const hint = fieldHint(name);
  if (hint === 'none' && headerHint(name) === 'none') return 'data';
  const parent = nested(keys).at(-2) ?? '';
  if (HEADERS.test(parent) && headerHint(name) !== 'none') return headerStanding(name, value);
  if (hint === 'none' || ABOUT_FIELDS.test(parent)) return 'data';
  if (isBarePair(keys) && (NAME_LISTS.test(parent) || isFieldName(value))) return 'data';
  if (hint === 'possible') return !isNumber && isTokenShaped(value) ? standingBy(hint, name, value) : 'data';
  if (isNumber && !mayBeNumeric(name)) return 'data';
  return tellsOfSecret(name, value) ? 'data' : 'credential';
}

/** Whether a header of this name may hold a credential. */
export function isCredentialHeader(name: string): boolean {
  return headerHint(name) !== 'none';
}

/** Whether a query parameter is, or may be, a credential. */
export function isSecretQuery(name: string, value: string): boolean {
  return queryStanding(name, value) !== 'data';
}

function standingBy(hint: Hint, name: string, value: string): Standing {
  if (hint === 'key') return 'credential';
  if (hint === 'password') return tellsOfSecret(name, value) ? 'data' : 'credential';
  if (hint === 'likely') return isSetting(value) ? 'data' : 'doubtful';
  return hint === 'possible' && !looksLikeData(value) ? 'doubtful' : 'data';
}

function looksLikeData(value: string): boolean {
  if (value.length < 8) return true;
  if ([isFileName, isNamedCursor, isEncodedCursor, isContractAddress].some((rule) => rule(value))) return true;
  return isReadable(value) && !speaksOfSecrets(value);
}

/** Under a secret's name, the value is something about the secret, or the name has its other meaning. */
export function tellsOfSecret(name: string, value: string): boolean {
  if (isStatus(value) || isMessage(value) || isStandIn(value) || isCount(value) || isOwnName(name, value)) return true;
  if (/authorization$/i.test(name)) return isApproval(value);
  if (/^(old)?pwd$/i.test(name)) return isDirectory(value);
  return /^pass$/i.test(name) ? isScore(value) : isOtherPass(name);
}

/** A label or a constant: `password: 'Password'`, `API_KEY: 'apiKey'`. */
function isOwnName(name: string, value: string): boolean {
  const letters = (text: string): string => text.toLowerCase().replace(/[-_ :]/g, '');
  return value.length <= 48 && letters(value) === letters(name);
}

/** A header's value has a scheme or is no words. An approval is words. */
function isApproval(value: string): boolean {
  return !SCHEME.test(value) && !/\d/.test(value) && isReadable(value) && !speaksOfSecrets(value);
}

function isDirectory(value: string): boolean {
  return /^(\/|[A-Z]:\\|~\/)[\w./\\ -]*$/.test(value) && isReadable(value);
}

/** `128`, `12/15`, `97.5%`. */
function isScore(value: string): boolean {
  return /^\d{1,5}([./]\d{1,5})?%?$/.test(value);
}

function isOtherPass(name: string): boolean {
  return /(boarding|season|day|first|second|last|render|compiler|tests?|num|total|lounge|ski|rail)[-_]pass$/i.test(
    name,
  );
}

/** A PIN is a number. A number under `pass` or `authorization` is a count or a reference. */
function mayBeNumeric(name: string): boolean {
  return !/(^pass|passwords|authorization)$/i.test(name);
}

function isFieldName(value: string): boolean {
  return /^[A-Za-z_.-]+$/.test(value) && isReadable(value);
}

/** A model's stream has a `token` too, which is a piece of its text. */
function isTokenShaped(value: string): boolean {
  return /^[\w.~+/=:-]{12,}$/.test(value) && (/\d/.test(value) || (value.length >= 20 && !isReadable(value)));
}
