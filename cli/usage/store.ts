import { Option } from 'commander';
import { collect, positive, SINCE, statusOption } from './options.js';
import type { Usage } from './usage.js';

export const storeUsage: Usage = (program, { exitWith }) => {
  program
    .command('list')
    .description('list runs, newest first')
    .option('--agent <name>', 'only runs of this agent')
    .addOption(statusOption())
    .option('--since <time>', SINCE)
    .option('--until <time>', 'only runs that started before then')
    .option('--conversation <id>', 'only runs of this conversation')
    .option('--tag <tag>', 'only runs with this tag; repeat it to ask for several', collect)
    .option('-n, --limit <n>', 'at most this many (default: 20, and all with --json)', positive)
    .addOption(new Option('--all', 'no limit').conflicts('limit'))
    .option('--json', 'print JSON')
    .action(async (options) => exitWith((await import('../commands/list.js')).list(options)));

  program
    .command('pull')
    .description('put runs from the store in trajectories/, to commit')
    .argument('<run...>')
    .option('--name <name>', "the file's name (default: the run id)")
    .option('--force', 'replace a file that differs')
    .option('--json', 'print JSON')
    .action(async (refs, options) => exitWith((await import('../commands/pull.js')).pull(refs, options)));

  program
    .command('push')
    .description('upload what waits in the spool, or copy the given runs to the store')
    .argument('[run...]')
    .option('--json', 'print JSON')
    .action(async (refs, options) => exitWith((await import('../commands/push.js')).push(refs, options)));

  program
    .command('prune')
    .description('delete the runs that are past their retention')
    .option('--older-than <time>', 'an age (30d) or a date (default: `retention` in the settings)')
    .addOption(statusOption())
    .option('--dry-run', 'list what would be deleted')
    .option('--json', 'print JSON')
    .action(async (options) => exitWith((await import('../commands/prune.js')).prune(options)));

  program
    .command('forget')
    .description('delete runs from the store, the spool and the caches, and print a receipt')
    .option('--subject <subject>', 'the runs about this person', collect)
    .option('--conversation <id>', 'the runs of this conversation', collect)
    .option('--run <run>', 'this run', collect)
    .option('--dry-run', 'list what would be deleted')
    .option('--json', 'print JSON')
    .action(async (options) => exitWith((await import('../commands/forget.js')).forget(options)));
};
