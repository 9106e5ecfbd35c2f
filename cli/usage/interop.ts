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
};
