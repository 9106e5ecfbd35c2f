import { Option } from 'commander';
import { numberLike, positive, SINCE } from './options.js';
import type { Usage } from './usage.js';

export const relabelUsage: Usage = (program, { exitWith }) => {
  program
    .command('relabel')
    .description('turn failed runs into training data')
    .argument('[run...]', 'default: every failed run')
    .option('--agent <name>', 'only runs of this agent')
    .option('--since <time>', SINCE)
    .addOption(new Option('--format <format>', 'the shape of a row (default: sft)').choices(['sft', 'dpo', 'sharegpt']))
    .option('--out <file>', 'where the rows go (default: relabelled/<format>.jsonl)')
    .option('--base-url <url>', 'an OpenAI-compatible endpoint; without one, the work stops after stage two')
    .option('--model <id>', 'the model that writes goals')
    .option('--judge-model <id>', 'the model that must agree (default: the same)')
    .option('--judge-base-url <url>', "the judge's endpoint (default: the same)")
    .option(
      '--threshold <n>',
      'the confidence that both must exceed (default: 0.5)',
      numberLike(/^(0|0?\.\d+)$/, 'a number from 0 to below 1'),
    )
    .option('--concurrency <n>', 'runs at once (default: 4)', positive)
    .option('--restart', 'ask again about runs that have a label')
    .option('--json', 'print JSON')
    .action(async (refs, options) =>
      exitWith((await import('../commands/relabel.js')).relabelRuns({ ...options, refs })),
    );
};
