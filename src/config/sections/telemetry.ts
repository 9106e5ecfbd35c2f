import type { Zod } from './section.js';

export function telemetryKeys(_z: Zod) {
  return {};
}
