import type { Usage } from './usage.js';

const AT = 'set the clock, as in 2026-01-31T17:45Z (default: now)';

export const analyticsUsage: Usage = (program, { command, exitWith }) => {
  program
    .command('report')
    .description('print dashboards of health, tokens and cost')
    .argument('[dashboard]', 'devops, finops, executive or developer (default: all)')
    .option('--since <when>', 'an age such as 7d, or a date (default: every run)')
    .option('--at <time>', AT)
    .option('--format <format>', 'text, json or html', 'text')
    .option('--json', 'short for --format json')
    .option('--out <file>', 'write the report to a file')
    .option('--full', 'print every row, and do not cut long text')
    .action(async (dashboard, options) => exitWith((await import('../commands/report.js')).report(dashboard, options)));

  program
    .command('alarms')
    .description('evaluate the alarms, and send those that fire to their webhooks')
    .option('--at <time>', AT)
    .option('--no-notify', 'call no webhook')
    .option('--json', 'print JSON')
    .action(async (options) => exitWith((await import('../commands/alarms.js')).alarms(options)));

  program
    .command('query')
    .description('run SQL over the tables runs, model_calls, tool_calls, spans and events')
    .argument('[sql]', 'one SELECT statement')
    .option('--file <file>', 'read the statement from a file')
    .option('--full', 'do not cut long text')
    .option('--json', 'print an array of row objects')
    .action(async (sql, options) =>
      exitWith((await import('../commands/query.js')).query(sql ?? command.join(' '), options)),
    );
};
