import { isReadable, isStandIn, looksLikePassword, speaksOfSecrets } from './appearance.js';
import { isInsideBase64 } from './base64.js';
import { isCardNumber } from './cards.js';
import type { Detector, Found } from './hits.js';
import { NAMED_SECRETS } from './named-secrets.js';
import { WEBHOOKS } from './webhooks.js';

export type { Kind } from './hits.js';

export const KEY_PREFIX =
  /^(sk-(ant-\w{1,8}-|proj-|or-v1-|svcacct-|admin-)?|[sr]k_(live|test)_|whsec_|gsk_|xai-|pplx-|tvly-|hf_|r8_|npm_|gh[pousr]_|github_pat_|glpat-|xox[abeprs]-|AIza|ya29\.|ABSK|bedrock-api-key-|AKIA|ASIA|AGE-SECRET-KEY-1)/;

const KEY_SHAPES = [
  'sk-[\\w-]{20,}',
  '(?:[sr]k_(?:live|test)|whsec|gsk|hf|r8|npm|gh[pousr])_[A-Za-z\\d]{20,}',
  '(?:xai|pplx|tvly|glpat|xox[abeprs])-[\\w-]{20,}',
  '(?:bot)?\\d{8,10}:AA[\\w-]{30,}',
  'github_pat_\\w{30,}',
  'AGE-SECRET-KEY-(?:PQ-)?1[A-Z\\d]{58}',
  'AIza[\\w-]{30,}',
  'ya29\\.[\\w-]{20,}',
  '(?:ABSK|bedrock-api-key-)[A-Za-z\\d+/]{40,}={0,2}',
  '(?:AKIA|ASIA)[A-Z\\d]{16}(?![\\w+/])',
];

/** Each pattern starts at a boundary, and is bounded or cannot backtrack, so a scan is linear in the text. */
export const CREDENTIAL_SHAPES = {
  privateKey: {
    kind: 'private_key',
    hint: 'PRIVATE KEY',
    pattern:
      /-----BEGIN [A-Z ]{0,24}PRIVATE KEY(?: BLOCK)?-----\s{0,64}(?<secret>(?:[\w+/=:,.()\s]|-(?!-)){0,16000}[\w+/=])/dg,
    accept: (text) => /[A-Za-z\d+/]{16}/.test(text),
  },
  jwt: { kind: 'jwt', hint: 'eyJ', pattern: /(?<![\w-])eyJ[\w-]{8,4096}\.[\w-]{2,16384}\.[\w-]*/dg },
  providerKey: {
    kind: 'key',
    pattern: new RegExp(`(?<![\\w+-])(?:${KEY_SHAPES.join('|')})`, 'dg'),
    accept: (key, found) => !isPackageOrBranch(key) && !isChance(found),
  },
  passwordInUrl: {
    kind: 'secret',
    hint: '://',
    pattern: /:\/\/[^\s:/?"']{0,128}:(?<secret>[^\s/"']{1,256})@(?=[\w[])/dg,
    accept: (text) => !isStandIn(text) && !/^(pass(word)?|pwd)$/.test(text),
  },
  afterScheme: {
    kind: 'secret',
    pattern: /\b(?:Bearer|Basic) (?<secret>[\w.~+/-]{11,}[\w~+/-]=*)/dg,
    accept: (text) => looksLikePassword(text.slice(0, 256)) && (/[\d=]/.test(text) || !isReadable(text)),
  },
} satisfies Record<string, Detector>;

export const PERSONAL_SHAPES = {
  email: {
    kind: 'email',
    hint: '@',
    pattern:
      /(?<![\p{sc=Latin}\d_+-])[\p{sc=Latin}\d_][\p{sc=Latin}\d_.+-]{0,63}(?:'[\p{sc=Latin}\d_.+-]{1,32})?@(?:[\p{sc=Latin}\d-]{1,63}\.){1,8}[A-Za-z]{2,24}(?![A-Za-z])/dgu,
    accept: (text, found) => !isFileOrVersion(text) && !isUserOfUrl(found),
  },
  card: {
    kind: 'card',
    pattern: /(?<![\w+]|\d[.-])[2-6]\d{3}(?:\d{9,15}|([ -])\d{4}\1\d{4}\1\d{4}|([ -])\d{6}\2\d{4,5})(?!\w|\.\d|-\w)/dg,
    accept: isCardNumber,
  },
  longCard: {
    kind: 'card',
    pattern: /(?<![\w+]|\d[.-])[2-6]\d{3}([ -])\d{4}\1\d{4}\1\d{4}\1\d{3}(?!\w|\.\d|-\w)/dg,
    accept: isCardNumber,
  },
  phone: {
    kind: 'phone',
    hint: '+',
    pattern: /(?<![\w+/)])\+[1-9](?:[ .-]?\(?\d\)?){7,14}(?<!\))(?![\w/+]|\.\d)/dg,
    accept: (text) => !/^\+\d+\.\d+$/.test(text),
  },
  ssn: { kind: 'ssn', hint: '-', pattern: /(?<![\w-])(?!000|666)\d{3}-(?!00)\d\d-(?!0000)\d{4}(?![\w]|-\w)/dg },
} satisfies Record<string, Detector>;

/** Every built-in rule, by its name. Of two that find the same text, the first decides its kind. */
export const DETECTORS: Record<string, Detector> = {
  ...CREDENTIAL_SHAPES,
  ...WEBHOOKS,
  ...NAMED_SECRETS,
  ...PERSONAL_SHAPES,
};

const WHOLE_KEY = new RegExp(`^(?:${KEY_SHAPES.join('|')}|${CREDENTIAL_SHAPES.jwt.pattern.source})$`);

/** A provider's key or a JWT, and nothing else. */
export function hasKeyShape(value: string): boolean {
  return WHOLE_KEY.test(value) && !isPackageOrBranch(value);
}

/** Words joined by dashes, such as `sk-learn-pipeline-for-text`. */
function isPackageOrBranch(text: string): boolean {
  const rest = text.slice(4);
  return (!/[A-Z\d]/.test(rest) && !/[a-z]{20}/.test(text)) || (/^[a-z\d-]+$/.test(rest) && isPhrase(rest));
}

function isPhrase(text: string): boolean {
  return text.split('-').length > 4 && isReadable(text) && !speaksOfSecrets(text);
}

function isChance({ text, start, end }: Found): boolean {
  return isInsideBase64(text, start, end);
}

function isFileOrVersion(text: string): boolean {
  return /@\dx\.(png|jpe?g|webp|gif|svg)$|^git@|@\d+\.\d+\.\w+\.\w+$/.test(text);
}

/** In `https://user:pass@host.example`, the password and the host together have an address's shape. */
function isUserOfUrl({ text, start }: Found): boolean {
  return /:\/\/[^\s:/?"']*:[^\s/@"']*$/.test(text.slice(Math.max(start - 128, 0), start));
}
