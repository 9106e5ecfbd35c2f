import { isReadable, looksLikePassword, speaksOfSecrets } from './appearance.js';
import { SECRET_NAMES } from './hints.js';
import type { Detector, Found } from './hits.js';
import { fieldStanding, headerStanding, queryStanding, type Standing, tellsOfSecret } from './names.js';
import { isCode } from './source-code.js';

const jsonField = (names: string, value: string): RegExp =>
  new RegExp(`(?<name>${names})"\\s{0,4}:\\s{0,16}${value}`, 'dgi');
const QUERY_PARAMETER = /(?:^|[?&])(?<name>[\w-]{3,48})=(?<secret>[^&\s"'`#<>)]+)(?<![,;.\\])/dg;
const ASSIGNED = `(?:(?<name>${SECRET_NAMES})(?:['"]\\]|')?(?<separator> {0,2}(?::=|=>|[:=]) {0,2}|>)|--(?:${SECRET_NAMES}) )`;

/** Secrets that a text gives by name. */
export const NAMED_SECRETS: Record<string, Detector> = {
  jsonField: {
    kind: 'secret',
    hint: '"',
    pattern: jsonField(SECRET_NAMES, '"(?<secret>[^"]{1,4096})"'),
    accept: isField('credential'),
  },
  /** Once its escapes are taken off, a value with a quote in it seems to end there. */
  jsonFieldWithQuote: {
    kind: 'secret',
    hint: '\\"',
    readsEscapes: true,
    pattern: jsonField(SECRET_NAMES, '"(?<secret>(?:[^"\\\\]{0,256}\\\\.){1,16}[^"\\\\]{0,256})"(?=\\s{0,16}[,}])'),
    accept: (value, found) => value.includes('\\"') && isField('credential')(value, found),
  },
  jsonPin: {
    kind: 'secret',
    hint: '"',
    pattern: jsonField(SECRET_NAMES, '(?<secret>[1-9]\\d{3,14})(?=\\s{0,16}[,}])'),
    accept: isField('credential', true),
  },
  jsonToken: {
    kind: 'secret',
    hint: 'oken"',
    isDoubtful: true,
    pattern: jsonField('token', '"(?<secret>[^"]{1,4096})"'),
    accept: isField('doubtful'),
  },
  /** Headers as they are printed, such as in an HTTP client's error. */
  headerLine: {
    kind: 'secret',
    hint: ': ',
    pattern:
      /^(?<name>(?:proxy-)?authorization|cookie|(?:x-(?:[\w-]{1,24}-)?)?api-key|x-[\w-]{1,24}-token): (?:Bearer |Basic )?(?<secret>[^\r\n]{1,4096})$/dgim,
    accept: isHeaderValue,
  },
  queryCredential: { kind: 'secret', hint: '=', pattern: QUERY_PARAMETER, accept: isParameter('credential') },
  /** Once its escapes are taken off, a value with `&`, `#` or a space in it seems to end there. */
  queryCredentialWithSigns: {
    kind: 'secret',
    hint: '%',
    readsEscapes: true,
    pattern: /(?:^|[?&])(?<name>[\w-]{3,48})=(?<secret>[\w.~*!+%-]+)/dg,
    accept: (value, found) => /%2[023679]|%3[BCE]|%60/i.test(value) && isParameter('credential')(value, found),
  },
  queryDoubt: {
    kind: 'secret',
    hint: '=',
    isDoubtful: true,
    pattern: QUERY_PARAMETER,
    accept: isParameter('doubtful'),
  },
  /** In YAML, shell commands and the literals of programming languages. */
  quotedAssignment: {
    kind: 'secret',
    pattern: new RegExp(
      `${ASSIGNED}(?<quote>["'\`])(?<secret>(?:(?!\\k<quote>)\\S){6,256})(?=\\k<quote>|\\s|$)`,
      'dgi',
    ),
    accept: isQuotedSecret,
  },
  /** In connection strings, .env files, YAML and XML. */
  bareAssignment: {
    kind: 'secret',
    pattern: new RegExp(`${ASSIGNED}(?<secret>[^\\s"'\`<;,&]{6,256})(?<![.:)}\\]])`, 'dgi'),
    accept: isBareSecret,
  },
  /** `GITLAB_TOKEN=…` in a .env file or `token: …` in YAML. The name says little, so the value must be a generated one. */
  assignedToken: {
    kind: 'secret',
    isDoubtful: true,
    pattern: /(?<name>[Tt]oken|TOKEN|_KEY)'? {0,2}[:=] {0,2}["']?(?<secret>[\w+/~-]{20,512}=*)(?![\w+/~(.-])/dg,
    accept: isGeneratedToken,
  },
};

function isField(standing: Standing, isNumber = false): NonNullable<Detector['accept']> {
  return (value, found) => {
    const name = wholeName(found);
    const start = found.match + (found.groups.name ?? '').length - name.length;
    return /[".]/.test(found.text.charAt(start - 1)) && fieldStanding([name], value, isNumber) === standing;
  };
}

function isParameter(standing: Standing): NonNullable<Detector['accept']> {
  return (value, found) => {
    const { name = '' } = found.groups;
    if (queryStanding(name, value) !== standing || tellsOfSecret(name, value) || isTemplate(value)) return false;
    // At the start of a text it may be a form's first field, or a line of code.
    return /[?&]/.test(found.text.charAt(found.match)) || !/[.([]/.test(value) || !isExpression(value, found);
  };
}

function isHeaderValue(value: string, found: Found): boolean {
  const { name = '' } = found.groups;
  if (/^cookie$/i.test(name)) return /^[\w.-]+=/.test(value);
  const bare = value.replace(/[,;]$/, '');
  const isLiteral = /^["'`]/.test(value);
  const hasScheme = found.text.charAt(found.start - 2) !== ':';
  if (headerStanding(name, value) === 'data' || isLiteral || tellsOfSecret(hasScheme ? '' : name, bare)) return false;
  return !isCode(bare, { separator: ': ', after: value.slice(bare.length) });
}

function isQuotedSecret(value: string, found: Found): boolean {
  const isWholeLiteral = found.text.charAt(found.end) === found.groups.quote;
  const isWordAsPassword = isWholeLiteral && /passw/i.test(wholeName(found)) && /^[\w-]+$/.test(value);
  if (!looksLikePassword(value) && !isWordAsPassword) return false;
  return !isAboutSecret(value, found) && !isNameOfSecret(value) && !isBetweenStrings(value);
}

function isBareSecret(value: string, found: Found): boolean {
  if (isAboutSecret(value, found)) return false;
  return (isInSettings(found) && /^[\w-]+$/.test(value)) || (looksLikePassword(value) && !isExpression(value, found));
}

/** Where any word is the password itself: a line of a .env file, a connection string, or an XML element. */
function isInSettings(found: Found): boolean {
  const { text, match, end, groups } = found;
  const name = wholeName(found);
  if (!/passw/i.test(name)) return false;
  if (groups.separator === '>') return text.startsWith('</', end);
  const isVariable = name === name.toUpperCase() && /^[\r\n]?$/.test(text.charAt(end));
  return groups.separator === '=' && (isVariable || (name === 'Password' && text.charAt(match - 1) === ';'));
}

function isGeneratedToken(value: string, found: Found): boolean {
  const name = wholeName(found).replace(/_KEY$/, '_TOKEN');
  const isPublic = /public|publishable/i.test(name);
  const isGenerated = !isReadable(value) && !/^[A-Z_]+$/.test(value) && !isExpression(value, found);
  return isGenerated && !isPublic && fieldStanding([name], value) !== 'data';
}

function isAboutSecret(value: string, found: Found): boolean {
  return isTemplate(value) || tellsOfSecret(wholeName(found), value);
}

/** The patterns match only the end of a name, which is faster. */
function wholeName({ text, match, groups }: Found): string {
  return (/[\w-]*$/.exec(text.slice(Math.max(match - 24, 0), match))?.[0] ?? '') + (groups.name ?? '');
}

/** The start of a variable in a shell, a template or a format string. */
function isTemplate(value: string): boolean {
  return /^([$%][{(]|\{[\w{]+($|[.}[])|\$[A-Za-z_]+$|%s)/.test(value);
}

/** A constant that holds what a header or a setting is called, such as `'x-amz-security-token'`. */
function isNameOfSecret(value: string): boolean {
  return !/\d/.test(value) && isReadable(value) && speaksOfSecrets(value);
}

/** In `"password=" + secret + "&"`, the first quote closes a string. */
function isBetweenStrings(value: string): boolean {
  return /^(\+.*\+|[,;)].*[,:(=]|\.concat\(.*)$/.test(value);
}

function isExpression(value: string, { text, end, groups }: Found): boolean {
  return isCode(value, { separator: groups.separator ?? '', after: text.slice(end, end + 2) });
}
