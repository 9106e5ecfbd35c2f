import { type HeaderList, lowerCased } from '../wire/headers.js';
import { looksRandom } from './appearance.js';
import { cookieStanding, headerStanding, queryStanding } from './names.js';

/** It is `named` where its place says so, as `Authorization` does. A cookie or `?key=` may hold ordinary data too. */
export type Credential = { value: string; named: boolean };

const NAMED_HEADER = /authoriz|authentic|api-?key|secret|passw|token/;

/** What the headers and the query of a request or response hold of credentials, or may. */
export function credentialsIn(headers: HeaderList, query: HeaderList = []): Credential[] {
  const inHeaders = lowerCased(headers).flatMap(([name, text]) => {
    if (name === 'cookie' || name === 'set-cookie')
      return cookiesIn(text, name)
        .filter(([cookie, value]) => cookieStanding(cookie, value) !== 'data')
        .map(([, value]) => ({ value: withoutScheme(value), named: false }));
    return headerStanding(name, text) === 'data' ? [] : credentialsInHeader(name, text);
  });
  const inQuery = query.flatMap(([name, value]) => {
    const standing = queryStanding(name, value);
    return standing === 'data' ? [] : [{ value, named: standing === 'credential' }];
  });
  return [...inHeaders, ...inQuery];
}

/** The names and values in a `cookie` header, or the one in a `set-cookie`. */
export function cookiesIn(text: string, header = 'cookie'): HeaderList {
  return text.split(/; */, header === 'cookie' ? undefined : 1).flatMap((cookie): HeaderList => {
    const at = cookie.indexOf('=');
    return cookie ? [[cookie.slice(0, Math.max(at, 0)), cookie.slice(at + 1)]] : [];
  });
}

export function credentialsInHeader(name: string, text: string): Credential[] {
  const value = withoutScheme(text);
  const inner = /^basic /i.test(text) ? passwordIn(value) : '';
  const values = isBeyondDoubt({ value: inner, named: true }) ? [value, inner] : [value];
  return values.map((one) => ({ value: one, named: NAMED_HEADER.test(name) }));
}

export function withoutScheme(text: string): string {
  return text.replace(/^\w+ /, '');
}

/** Some services take a key as the user's name, with no password. */
function passwordIn(basic: string): string {
  const [user = '', password] = Buffer.from(basic, 'base64').toString().split(/:(.*)/s);
  return password || user;
}

/**
 * Enough to go back and hide it in what is stored already, where a ticket number or a time zone must stay as it is.
 * It is one word, since a replay can match no more than that by its position.
 */
export function isBeyondDoubt({ value, named }: Credential): boolean {
  if (value.length < 8 || /\s/.test(value)) return false;
  return named ? value.length >= 16 || /\d/.test(value) : looksRandom(value);
}
