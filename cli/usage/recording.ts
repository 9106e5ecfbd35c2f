import type { Usage } from './usage.js';

export const recordingUsage: Usage = (program, { command, exitWith }) => {
  program
    .command('demo')
    .description('record, replay and diff a bundled example, offline')
    .action(async () => exitWith((await import('../commands/demo.js')).demo()));

  program
    .command('record')
    .description('record a program that has no agenttel code')
    .usage('[options] -- <command>')
    .argument('[command...]')
    .option('--name <agent>', "the agent's name (default: the script's)")
    .action(async (words, options) =>
      exitWith((await import('../commands/record.js')).record([...words, ...command], options)),
    );

  program
    .command('show')
    .description("print a run's timeline")
    .argument('<run>')
    .option('--spans', 'print the span tree')
    .option('--logs', 'print the log stream')
    .option('--full', 'do not cut long text')
    .option('--json', 'print all of it as JSON')
    .action(async (ref, options) => exitWith((await import('../commands/show.js')).show(ref, options)));
};
