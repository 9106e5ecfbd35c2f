import { Option } from 'commander';
import { collect, type Usage } from './usage.js';

const format = (): Option => new Option('--format <format>', 'how to print the diff').choices(['text', 'json']);

export const replayUsage: Usage = (program, { command, exitWith }) => {
  program
    .command('init')
    .description('write a starter config, test and CI workflow')
    .action(async () => exitWith((await import('../commands/init.js')).init()));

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
      exitWith((await import('../commands/replay.js')).replay({ ...options, refs, command })),
    );

  program
    .command('diff')
    .description('compare two runs')
    .argument('<a>')
    .argument('<b>')
    .addOption(format())
    .option('--json', 'short for --format json')
    .action(async (a, b, options) => exitWith((await import('../commands/diff.js')).diff(a, b, options)));
};
