import type { Command } from 'commander';
import { collect, REPLAYING } from './options.js';
import type { Usage } from './usage.js';

function signing(command: Command): Command {
  return command
    .option('--key <file>', 'the private key (default: the text of AGENTTEL_SIGNING_KEY)')
    .option('--key-env <variable>', 'take the private key from this variable');
}

function writing(command: Command): Command {
  return signing(command)
    .requiredOption('--out <file>', 'where to write the evidence')
    .option('--signer <name>', "the signer's name (default: git's user.name)")
    .option('--json', 'print the statement as JSON');
}

export const evidenceUsage: Usage = (program, { command, exitWith }) => {
  const evidence = program.command('evidence').description('create, sign and verify release evidence');

  evidence
    .command('keygen')
    .description('make an Ed25519 key pair')
    .requiredOption('--out <name>', 'write <name>.key and <name>.pub')
    .action(async (options) => exitWith((await import('../commands/evidence-keygen.js')).keygen(options)));

  writing(evidence.command('create'))
    .description('replay the committed runs, and sign the result')
    .usage('[options] [-- <command>]')
    .requiredOption('--release <version>', 'the release that this is evidence for')
    .option('--artifact <file>', 'also bind a file, or <name>@sha256:<digest>; may be repeated', collect)
    .option('--accept <run>', "put this run's drift on record, so that it does not fail; may be repeated", collect)
    .option('--reason <text>', 'why: once for each --accept, or once for all', collect)
    .option('--shard <i/n>', 'replay only part i of n, for `evidence merge`')
    .option('--workers <n>', REPLAYING.workers)
    .option('--timeout <seconds>', REPLAYING.timeout)
    .option('--module <file>', REPLAYING.module)
    .option('--header <header>', REPLAYING.header, collect)
    .action(async (options) =>
      exitWith((await import('../commands/evidence-create.js')).create({ ...options, command })),
    );

  writing(evidence.command('merge'))
    .description('join the evidence of all shards of one commit')
    .argument('<file...>')
    .option('--trust <pub...>', 'keys that may have signed a shard, beside the signing key')
    .action(async (files, options) => exitWith((await import('../commands/evidence-create.js')).merge(files, options)));

  signing(evidence.command('sign'))
    .description("add an approver's signature")
    .argument('<file>')
    .option('--trust <pub...>', 'sign only if the evidence verifies with one of these keys')
    .option('--out <file>', 'write here, and leave the file as it is')
    .action(async (file, options) => exitWith((await import('../commands/evidence-sign.js')).sign(file, options)));

  evidence
    .command('verify')
    .description('check evidence against trusted keys and this checkout, and print release notes')
    .usage('<file> --trust <pub...> [options]')
    .argument('<file>')
    .requiredOption('--trust <pub...>', 'the public keys to trust')
    .option('--threshold <n>', 'how many distinct trusted keys must have signed (default: 1)')
    .option('--release <version>', 'the release that the evidence must be for')
    .option('--artifact <file>', 'a file, or <name>@sha256:<digest>, that it must cover; may be repeated', collect)
    .option('--json', 'print the outcome and the statement as JSON')
    .action(async (file, options) => exitWith((await import('../commands/evidence-verify.js')).verify(file, options)));
};
