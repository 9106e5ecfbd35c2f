import { fileURLToPath } from 'node:url';
import { inheritedFlags } from '../src/batch/run-command.js';

export { runCommand } from '../src/batch/run-command.js';

export const MAIN = fileURLToPath(new URL('main.js', import.meta.url));

/** The command that runs this CLI again. */
export function ownCommand(...args: string[]): string[] {
  return [process.execPath, ...inheritedFlags(), MAIN, ...args];
}
