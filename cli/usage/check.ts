import { Option } from 'commander';
import type { Usage } from './usage.js';

export const checkUsage: Usage = (program, { exitWith }) => {
  program
    .command('check')
    .description("hold runs to the service's observability contract")
    .argument('[run...]', 'the default is every run')
    .option('--contract <file>', 'the contract (default: .observability/service.yaml)')
    .addOption(new Option('--format <format>', 'how to print the findings').choices(['text', 'json', 'markdown']))
    .option('--json', 'short for --format json')
    .action(async (refs, options) => exitWith((await import('../commands/check.js')).check(refs, options)));
};
