import type { Zod } from './section.js';

export function relabelKeys(_z: Zod) {
  return {};
}
