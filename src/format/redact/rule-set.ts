import type { Detector } from './hits.js';
import type { Standing } from './names.js';

/** What a release takes for a secret. */
export type Rules = {
  detectors: Detector[];
  fieldStanding(keys: readonly string[], value: string, isNumber: boolean): Standing;
  /** Whether the last key alone says that its value is a credential. */
  isNamedSecret(keys: readonly string[]): boolean;
  secretsInEnvironment(): string[];
  /** What to hide of a value that is secret: all of it, or some parts. */
  secretPartsOf(value: string): string[];
};
