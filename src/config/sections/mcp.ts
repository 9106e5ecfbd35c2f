import type { Zod } from './section.js';

export function mcpKeys(_z: Zod) {
  return {};
}
