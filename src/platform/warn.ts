import { shared } from './shared.js';

const given = shared('warnings', () => new Set<string>());

/** Prints a warning the first time that its topic comes up in this process. */
export function warnOnce(topic: string, message: string): void {
  if (given.has(topic)) return;
  given.add(topic);
  process.stderr.write(`agenttel: ${message}\n`);
}
