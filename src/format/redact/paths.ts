import { nested } from './keys.js';

/** The user's `redact.paths`. A rule may start at any depth, and passes through lists. */
export class Paths {
  private readonly rules: string[][];

  constructor(paths: string[] = []) {
    this.rules = paths.map((path) => path.replace(/\[\*?\d*\]|^\*\*\./g, '').split('.'));
  }

  get isEmpty(): boolean {
    return this.rules.length === 0;
  }

  cover(keys: readonly string[]): boolean {
    if (this.isEmpty) return false;
    const path = nested(keys);
    const startsAt = (rule: string[], at: number): boolean =>
      rule.every((key, index) => (key === '*' ? at + index < path.length : key === path[at + index]));
    return this.rules.some((rule) => path.some((_, at) => startsAt(rule, at)));
  }
}
