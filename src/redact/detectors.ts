import {
  looksLikePassword,
  looksLikeToken,
  MAYBE_SECRET_FIELD,
  SECRET_FIELD,
  SECRET_NAMES,
  SECRET_QUERY,
} from './names.js';

export type Kind = 'key' | 'jwt' | 'private_key' | 'email' | 'card' | 'phone' | 'ssn' | 'secret' | 'field' | 'pattern';

/** The secret is the whole match, or its group named `secret`. */
export type Detector = { kind: Kind; pattern: RegExp; hint?: string; accept?(text: string): boolean };

export const KEY_PREFIX =
  /^(sk-(ant-\w{1,8}-|proj-|or-v1-|svcacct-|admin-)?|[sr]k_(live|test)_|whsec_|gsk_|xai-|pplx-|tvly-|hf_|r8_|npm_|gh[pousr]_|github_pat_|glpat-|xox[abeprs]-|AIza|ya29\.|ABSK|bedrock-api-key-|AKIA|ASIA)/;

const KEY_SHAPES = [
  'sk-[\\w-]{20,}',
  '(?:[sr]k_(?:live|test)|whsec|gsk|hf|r8|npm|gh[pousr])_[A-Za-z\\d]{20,}',
  '(?:xai|pplx|tvly|glpat|xox[abeprs])-[\\w-]{20,}',
  '(?:bot)?\\d{8,10}:AA[\\w-]{30,}',
  'github_pat_\\w{30,}',
  'AIza[\\w-]{30,}',
  'ya29\\.[\\w-]{20,}',
  '(?:ABSK|bedrock-api-key-)[A-Za-z\\d+/]{40,}={0,2}',
  '(?:AKIA|ASIA)[A-Z\\d]{16}(?![\\w+/])',
];

/** Each pattern starts at a boundary, and is bounded or cannot backtrack, so a scan is linear in the text. */
export const DETECTORS: Detector[] = [
  {
    kind: 'private_key',
    hint: 'PRIVATE KEY',
    pattern:
      /-----BEGIN [A-Z ]{0,24}PRIVATE KEY(?: BLOCK)?-----\s{0,64}(?<secret>(?:[\w+/=:,.()\s]|-(?!-)){0,16000}[\w+/=])/dg,
  },
  { kind: 'jwt', hint: 'eyJ', pattern: /(?<![\w-])eyJ[\w-]{8,4096}\.[\w-]{2,16384}\.[\w-]*/dg },
  {
    kind: 'key',
    pattern: new RegExp(`(?<![\\w+-])(?:${KEY_SHAPES.join('|')})`, 'dg'),
    // Words joined by dashes, as in a package or branch name, are no key.
    accept: (text) => /[A-Z\d]/.test(text.slice(4)) || /[a-z]{20}/.test(text),
  },
  { kind: 'secret', hint: '://', pattern: /:\/\/[^\s:/@"']{0,128}:(?<secret>[^\s/"']{1,256})@(?=[\w[])/dg },
  {
    kind: 'secret',
    pattern: /\b(?:Bearer|Basic) (?<secret>[\w.~+/-]{12,}=*)/dg,
    accept: (text) => /[\d=]|[a-z][A-Z].*[a-z][A-Z]/.test(text.slice(0, 256)),
  },
  { kind: 'secret', hint: '":', pattern: new RegExp(`[".](?:${SECRET_FIELD})": ?"(?<secret>[^"]{1,4096})"`, 'dgi') },
  {
    kind: 'secret',
    hint: 'oken"',
    pattern: new RegExp(`"${MAYBE_SECRET_FIELD}": ?"(?<secret>[^"]{1,4096})"`, 'dgi'),
    accept: looksLikeToken,
  },
  // Headers as they are printed, such as in an HTTP client's error.
  {
    kind: 'secret',
    hint: ': ',
    pattern:
      /^(?:(?:proxy-)?authorization|cookie|(?:x-(?:[\w-]{1,24}-)?)?api-key|x-[\w-]{1,24}-token): (?:Bearer |Basic )?(?<secret>[^\r\n]{1,4096})$/dgim,
  },
  { kind: 'secret', hint: '=', pattern: new RegExp(`(?:^|[?&])(?:${SECRET_QUERY})=(?<secret>[^&\\s"'#<>)]+)`, 'dgi') },
  {
    kind: 'secret',
    hint: '=',
    pattern: /[?&](?:key|token|auth)=(?<secret>[^&\s"'#<>)]+)/dgi,
    accept: (text) => !/^[A-Za-z]{1,8}$/.test(text),
  },
  // In connection strings, YAML, XML, shell commands and other languages' literals.
  {
    kind: 'secret',
    pattern: new RegExp(
      `(?:(?:${SECRET_NAMES})'?(?: ?[:=] ?|>)|--(?:${SECRET_NAMES}) )["']?(?<secret>[^\\s"'<;,&]{6,256})`,
      'dgi',
    ),
    accept: looksLikePassword,
  },
  {
    kind: 'email',
    hint: '@',
    pattern:
      /(?<![\p{sc=Latin}\d_+-])[\p{sc=Latin}\d_][\p{sc=Latin}\d_.+-]{0,63}(?:'[\p{sc=Latin}\d_.+-]{1,32})?@(?:[\p{sc=Latin}\d-]{1,63}\.){1,8}[A-Za-z]{2,24}(?![A-Za-z])/dgu,
    accept: (text) => !/@\dx\.(png|jpe?g|webp|gif|svg)$|^git@|@\d+\.\d+\.\w+\.\w+$/.test(text),
  },
  {
    kind: 'card',
    pattern: /(?<![\w+]|\d[.-])[2-6]\d{3}(?:\d{9,15}|([ -])\d{4}\1\d{4}\1\d{4}|([ -])\d{6}\2\d{4,5})(?!\w|\.\d|-\w)/dg,
    accept: (text) => /^(2[2-7]|[3-6])/.test(text) && luhnSum(text.replace(/\D/g, '')) % 10 === 0,
  },
  {
    kind: 'phone',
    hint: '+',
    pattern: /(?<![\w+/)])\+[1-9](?:[ .-]?\(?\d\)?){7,14}(?<!\))(?![\w/+]|\.\d)/dg,
    accept: (text) => !/^\+\d+\.\d+$/.test(text),
  },
  { kind: 'ssn', hint: '-', pattern: /(?<![\w-])(?!000|666)\d{3}-(?!00)\d\d-(?!0000)\d{4}(?![\w]|-\w)/dg },
];

export function luhnSum(digits: string): number {
  return [...digits].reverse().reduce((sum, digit, place) => {
    const value = Number(digit) * (place % 2 ? 2 : 1);
    return sum + (value > 9 ? value - 9 : value);
  }, 0);
}
