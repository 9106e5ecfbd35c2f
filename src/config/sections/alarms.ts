import type { Zod } from './section.js';

export function alarmsKeys(_z: Zod) {
  return {};
}
