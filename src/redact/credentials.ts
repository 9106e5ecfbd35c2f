import { type HeaderList, lowerCased } from '../wire/headers.js';
import { isCredentialHeader, isSecretField, isSecretQuery } from './names.js';

/** It is `named` where its place says so, as `Authorization` does. A cookie or `?key=` may hold ordinary data too. */
export type Credential = { value: string; named: boolean };

const NAMED_HEADER = /authoriz|authentic|api-?key|secret|passw|token/;
const FLIP = /\d(?=[A-Za-z])|[A-Za-z](?=\d)|[a-z](?=[A-Z])/g;

/** What the headers and the query of a request or response hold of credentials. */
export function credentialsIn(headers: HeaderList, query: HeaderList = []): Credential[] {
  const found: Credential[] = [];
  for (const [name, text] of lowerCased(headers)) {
    if (isCredentialHeader(name))
      for (const value of valuesIn(name, text)) found.push({ value, named: NAMED_HEADER.test(name) });
  }
  for (const [name, value] of query)
    if (isSecretQuery(name, value)) found.push({ value, named: isSecretField([name], '') });
  return found;
}

function valuesIn(header: string, text: string): string[] {
  if (header === 'cookie' || header === 'set-cookie') {
    const cookies = text.split(/; */, header === 'cookie' ? undefined : 1);
    return cookies.map((cookie) => cookie.slice(cookie.indexOf('=') + 1).replace(/^\w+ /, ''));
  }
  const value = text.replace(/^\w+ /, '');
  if (!/^basic /i.test(text)) return [value];
  // Some services take a key as the user's name, with no password.
  const [user = '', password] = Buffer.from(value, 'base64').toString().split(/:(.*)/s);
  const inner = password || user;
  return isBeyondDoubt({ value: inner, named: true }) ? [value, inner] : [value];
}

/**
 * Enough to go back and hide it in what is stored already, where a ticket number or a time zone must stay as it is.
 * It is one word, since a replay can match no more than that by its position.
 */
export function isBeyondDoubt({ value, named }: Credential): boolean {
  if (value.length < 8 || /\s/.test(value)) return false;
  if (named) return value.length >= 16 || /\d/.test(value);
  return value.length >= 16 && /\d/.test(value) && (value.match(FLIP)?.length ?? 0) >= 5;
}
