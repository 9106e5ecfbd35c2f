import { ownFile } from '../src/platform/own-file.js';
import { inheritedFlags } from '../src/review/batch/run-command.js';

export const MAIN = ownFile('../cli/main.js');

/** The command that runs this CLI again. */
export function ownCommand(...args: string[]): string[] {
  return [process.execPath, ...inheritedFlags(), MAIN, ...args];
}
