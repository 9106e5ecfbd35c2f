import type { Usage } from './usage.js';

export const storeUsage: Usage = (program, { exitWith }) => {
  program
    .command('list')
    .description('list runs, newest first')
    .option('--json', 'print JSON')
    .action(async (options) => exitWith((await import('../commands/list.js')).list(options)));
};
