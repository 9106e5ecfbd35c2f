import { type Command, Option } from 'commander';
import { FORMATS } from '../formats.js';
import { collect, REPLAYING } from './options.js';
import type { Usage } from './usage.js';

function reporting(command: Command): Command {
  return command
    .addOption(new Option('--format <format>', 'how to print the diff').choices(Object.keys(FORMATS)))
    .option('--json', 'short for --format json')
    .option('--report <format=file>', 'also write a report to a file; may be repeated', collect)
    .option('--limit <bytes>', "the most markdown to write (default: what fits in GitHub's comment)");
}

export const replayUsage: Usage = (program, { command, exitWith }) => {
  program
    .command('init')
    .description('write a starter config, test and CI workflow, and set up the git diff driver')
    .option('--diff-driver', 'only set up the git diff driver, as each new clone needs')
    .action(async (options) => exitWith((await import('../commands/init.js')).init(options)));

  const replay = program
    .command('replay')
    .description("run today's code against recorded answers, and report drift")
    .usage('[options] <run>... [-- <command>]')
    .argument('[run...]')
    .option('--all', 'replay every run')
    .option('--module <file>', REPLAYING.module)
    .option('--out <file>', 'write the replayed run to this file')
    .option('--update', 'accept drift that needs no new answer and loses nothing')
    .option('--force', 'with --update: also accept a failure, or the loss of recorded steps')
    .option('--strict', 'also fail if anything is unchecked')
    .option('--no-strict', 'do not, whatever replay.strict says')
    .option('--watch', 'replay again whenever a file is saved')
    .option('--header <header>', REPLAYING.header, collect)
    .option('--workers <n>', REPLAYING.workers)
    .option('--timeout <seconds>', REPLAYING.timeout)
    .option('--shard <i/n>', 'replay only part i of n, from 1')
    .option('--bisect', 'exit with 125 in place of 2, so that `git bisect run` skips the commit')
    .option('--set <step=json>', "replace a step's answer; @file reads the JSON from a file", collect)
    .option('--fail <step=fault>', 'inject 429, 500, timeout, reset or malformed', collect)
    .option('--faults', 'try each fault at each step, and report how the agent took it')
    .option('--live <what>', 'call for real: model, tools or tool:<name>; may be repeated', collect)
    .option('--from <step>', 'where the model goes live (default: at the first changed request)')
    .option('--model <id>', 'the model that live requests ask for')
    .option('--max-cost <usd>', 'stop before live model calls cost more than this')
    .option('--repeat <n>', 'replay live n times, and count the tool paths')
    .option('--step', 'pause before each step')
    .option('--break <step>', 'stop an attached debugger before this step', collect);
  reporting(replay).action(async (refs, options) =>
    exitWith((await import('../commands/replay.js')).replay({ ...options, refs, command })),
  );

  const diff = program
    .command('diff')
    .description("compare two runs, or this branch's runs with those of a git ref")
    .usage('[options] <a> <b> | --base <git-ref>')
    .argument('[a]')
    .argument('[b]')
    .option('--base <git-ref>', 'compare every run with what it was where this branch left the ref')
    .option('--head <git-ref>', "with --base: take this commit's runs in place of the work tree's");
  reporting(diff).action(async (a, b, options) =>
    exitWith((await import('../commands/diff.js')).diff([a, b], options)),
  );

  program
    .command('git-diff', { hidden: true })
    .description('the git diff driver')
    .argument('[file...]')
    .option('--project <folder>', 'the folder that holds agenttel.yml')
    .action(async (files, options) =>
      exitWith((await import('../commands/git-diff.js')).gitDiff([...files, ...command], options)),
    );
};
