import type { Zod } from './section.js';

export function replayKeys(_z: Zod) {
  return {};
}
