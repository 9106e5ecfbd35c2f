import { Option } from 'commander';
import { collect, SINCE, statusOption } from './options.js';
import type { Usage } from './usage.js';

export const interopUsage: Usage = (program, { exitWith }) => {
  program
    .command('import')
    .description("store other tools' logs, traces and conversations as runs")
    .argument('<path...>', 'files or folders: Bedrock logs, CloudWatch, OTLP/JSON, ATIF, OpenAI, tau-bench, HAR, nock')
    .option('--agent <name>', "the agent's name for every run")
    .option('--model <id>', 'the model, where the source names none')
    .option('--date <time>', 'the start of runs whose source holds no time, such as 2026-01-31')
    .option('--json', 'print JSON')
    .action(async (paths, options) => exitWith((await import('../commands/import.js')).importFiles(paths, options)));

  program
    .command('export')
    .description("write runs in another tool's format")
    .argument('[run...]', 'default: every run')
    .addOption(
      new Option('--format <format>', 'what to write')
        .choices(['atif', 'har', 'csv', 'otlp', 'parquet'])
        .makeOptionMandatory(),
    )
    .option('--out <path>', 'a file, a folder for atif or parquet, or s3://… (default: standard output)')
    .option('--agent <name>', 'only runs of this agent')
    .addOption(statusOption())
    .option('--since <time>', SINCE)
    .addOption(
      new Option('--table <table>', 'for csv: a row for each run (the default) or step').choices(['runs', 'steps']),
    )
    .option('--content', "for otlp: add prompts, answers, and tools' arguments and results")
    .option('--endpoint <url>', 'for otlp: send to this OTLP/HTTP receiver')
    .option('--header <header>', 'for --endpoint: "Name: value"', collect)
    .action(async (refs, options) => exitWith((await import('../commands/export.js')).exportRuns(refs, options)));
};
