#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { ownVersion } from '../src/platform/own-file.js';
import { finish, reportError } from './output.js';
import { GROUPS } from './usage/index.js';

const args = process.argv.slice(2);
const split = args.includes('--') ? args.indexOf('--') : args.length;
/** What follows `--` is the user's own command. */
const command = args.slice(split + 1);

let status = 0;
const exitWith = async (result: Promise<number>): Promise<void> => {
  status = await result;
};

const program = new Command('agenttel')
  .description(
    'Record an AI agent, replay it exactly, and see what drifted.\nA <run> is a run id, a unique prefix of one, "latest", or a file path.',
  )
  .version(ownVersion())
  .option('-C, --cwd <folder>', 'run as if started in this folder')
  .exitOverride()
  .showHelpAfterError('Add --help to see the usage.')
  .addHelpText('after', '\nExit status: 0 fine, 1 drift, 2 could not do the job.')
  .hook('preAction', async (self) => (await import('./folder.js')).enterFolder(self.opts().cwd));

for (const declare of GROUPS) declare(program, { command, exitWith });

try {
  await program.parseAsync(args.slice(0, split), { from: 'user' });
} catch (error) {
  if (!(error instanceof CommanderError)) reportError(error);
  status = error instanceof CommanderError && error.exitCode === 0 ? 0 : 2;
}
await finish(status);
