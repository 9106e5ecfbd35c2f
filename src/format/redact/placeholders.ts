import { luhnSum } from './cards.js';
import { KEY_PREFIX } from './detectors.js';
import type { Kind } from './hits.js';

/** What makes two spellings the same value, so that the agent may normalise one without drifting. */
export function identityOf(kind: Kind, value: string): string {
  if (kind === 'email') return value.toLowerCase();
  return kind === 'card' || kind === 'phone' || kind === 'ssn' ? value.replace(/\D/g, '') : value;
}

/**
 * The stand-in for a run's `number`-th secret. It has the value's format and, where that fits, its length. It is
 * made from a counter, so no guess of the value can be checked against it.
 */
export function placeholderFor(kind: Kind, value: string, number: number): string {
  if (kind === 'email') return email(value, number);
  if (kind === 'card') return card(value, number);
  if (kind === 'ssn')
    return withDigits(value, (length) => `${899 - (number >> 13)}99${counter((number & 8191) + 1, length - 5)}`);
  if (kind === 'phone') return withDigits(value, (length) => `${value.charAt(1)}555${counter(number, length - 4)}`);
  if (kind === 'jwt') return [{ alg: 'none' }, { redacted: number }].map(base64url).concat('REDACTED').join('.');
  if (/^-?\d+(\.\d+)?$/.test(value)) return `9${counter(number, Math.max(Math.min(value.length, 15) - 1, 5))}`;
  const prefix =
    kind === 'key' ? KEY_PREFIX.exec(value)?.[0] : kind === 'pattern' ? /^[A-Z]{2,5}[-_]/.exec(value)?.[0] : '';
  const length = kind === 'private_key' ? 0 : Math.min(value.length, 256);
  return `${prefix ?? ''}REDACTED${number}X`.padEnd(length, 'X');
}

function email(value: string, number: number): string {
  const domain = ['@redacted.test', '@r.test'].find((end) => `u${number}${end}`.length <= value.length) ?? '@r.test';
  const room = value.length - domain.length;
  const text = (`user${number}`.length <= room ? `user${number}` : `u${number}`).padEnd(room, 'x') + domain;
  return value === value.toUpperCase() ? text.toUpperCase() : text;
}

/** Keeps the two digits that tell the card's brand, and passes the checksum. */
function card(value: string, number: number): string {
  return withDigits(value, (length) => {
    const start = `${value.slice(0, 2)}9999${counter(number, length - 7)}`;
    return start + ((10 - (luhnSum(`${start}0`) % 10)) % 10);
  });
}

function withDigits(value: string, make: (length: number) => string): string {
  const digits = [...make(value.replace(/\D/g, '').length)];
  return value.replace(/\d/g, () => digits.shift() ?? '0') + digits.join('');
}

function counter(number: number, width: number): string {
  return String(number).padStart(width, '0');
}

function base64url(value: object): string {
  return Buffer.from(JSON.stringify(value)).toString('base64url');
}
