import { inheritedFlags } from '../src/batch/run-command.js';
import { ownFile } from '../src/own-file.js';

export const MAIN = ownFile('../cli/main.js');

/** The command that runs this CLI again. */
export function ownCommand(...args: string[]): string[] {
  return [process.execPath, ...inheritedFlags(), MAIN, ...args];
}
