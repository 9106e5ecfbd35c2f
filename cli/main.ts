#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError, Option } from 'commander';
import { finish, reportError } from './output.js';

const { version } = createRequire(import.meta.url)('agenttel/package.json');

const args = process.argv.slice(2);
const split = args.includes('--') ? args.indexOf('--') : args.length;
/** What follows `--` is the user's own command. */
const command = args.slice(split + 1);

let status = 0;
const exitWith = async (result: Promise<number>): Promise<void> => {
  status = await result;
};
const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
const format = (): Option => new Option('--format <format>', 'how to print the diff').choices(['text', 'json']);

const program = new Command('agenttel')
  .description(
    'Record an AI agent, replay it exactly, and see what drifted.\nA <run> is a run id, a unique prefix of one, "latest", or a file path.',
  )
  .version(version)
  .option('-C, --cwd <folder>', 'run as if started in this folder')
  .exitOverride()
  .showHelpAfterError('Add --help to see the usage.')
  .addHelpText('after', '\nExit status: 0 fine, 1 drift, 2 could not do the job.')
  .hook('preAction', async (self) => (await import('./folder.js')).enterFolder(self.opts().cwd));

program
  .command('demo')
  .description('record, replay and diff a bundled example, offline')
  .action(async () => exitWith((await import('./commands/demo.js')).demo()));

program
  .command('init')
  .description('write a starter config, test and CI workflow')
  .action(async () => exitWith((await import('./commands/init.js')).init()));

program
  .command('record')
  .description('record a program that has no agenttel code')
  .usage('[options] -- <command>')
  .argument('[command...]')
  .option('--name <agent>', "the agent's name (default: the script's)")
  .action(async (words, options) =>
    exitWith((await import('./commands/record.js')).record([...words, ...command], options)),
  );

program
  .command('list')
  .description('list runs, newest first')
  .option('--json', 'print JSON')
  .action(async (options) => exitWith((await import('./commands/list.js')).list(options)));

program
  .command('show')
  .description("print a run's timeline")
  .argument('<run>')
  .option('--spans', 'print the span tree')
  .option('--logs', 'print the log stream')
  .option('--full', 'do not cut long text')
  .option('--json', 'print all of it as JSON')
  .action(async (ref, options) => exitWith((await import('./commands/show.js')).show(ref, options)));

program
  .command('replay')
  .description("run today's code against recorded answers, and report drift")
  .usage('[options] <run>... [-- <command>]')
  .argument('[run...]')
  .option('--all', 'replay every run')
  .option('--module <file>', 'the module that defines the agent')
  .option('--out <file>', 'write the replayed run to this file')
  .option('--update', 'accept drift that needs no new answer')
  .option('--watch', 'replay again whenever a file is saved')
  .option('--header <header>', 'for a recorded server: "Name: value" to send in place of a redacted one', collect)
  .addOption(format())
  .option('--json', 'short for --format json')
  .action(async (refs, options) =>
    exitWith((await import('./commands/replay.js')).replay({ ...options, refs, command })),
  );

program
  .command('diff')
  .description('compare two runs')
  .argument('<a>')
  .argument('<b>')
  .addOption(format())
  .option('--json', 'short for --format json')
  .action(async (a, b, options) => exitWith((await import('./commands/diff.js')).diff(a, b, options)));

try {
  await program.parseAsync(args.slice(0, split), { from: 'user' });
} catch (error) {
  if (!(error instanceof CommanderError)) reportError(error);
  status = error instanceof CommanderError && error.exitCode === 0 ? 0 : 2;
}
await finish(status);
