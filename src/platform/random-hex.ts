import { real } from './real.js';

let pool = '';

/** Random hex digits, from a pool because an id needs only a few. */
export function randomHex(length: number): string {
  if (pool.length < length) pool = real.randomBytes(1024).toString('hex');
  const digits = pool.slice(0, length);
  pool = pool.slice(length);
  return digits;
}
