import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { TRAJECTORIES } from '../../config/settings.js';
import { AgenttelError, messageOf } from '../../platform/errors.js';
import { gitBytes, type Repository } from './git.js';

const ATTRIBUTES = '.gitattributes';
const INSTALLED_CLI = 'node_modules/agenttel/dist/cli/main.js';
const RULES = ['jsonl', 'jsonl.gz'].map((ending) => `${TRAJECTORIES}/**/*.${ending} diff=agenttel`);

/** Adds the driver to `.gitattributes`. Says whether that was needed. */
export function declareDriver(): boolean {
  try {
    const text = existsSync(ATTRIBUTES) ? readFileSync(ATTRIBUTES, 'utf8') : '';
    if (/^[^#\n]*\sdiff=agenttel\b/m.test(text)) return false;
    const end = text.includes('\r\n') ? '\r\n' : '\n';
    appendFileSync(ATTRIBUTES, (text === '' || text.endsWith('\n') ? '' : end) + RULES.join(end) + end);
    return true;
  } catch (cause) {
    const message = `Cannot write ${ATTRIBUTES}: ${messageOf(cause)}. Check its permissions.`;
    throw new AgenttelError('STORE_FAILED', message, { cause });
  }
}

/** Tells this clone what the driver runs. Git starts it through a shell, in the root of the repository. */
export function configureDriver({ prefix }: Repository, ownCli: string): void {
  const cli = existsSync(INSTALLED_CLI) ? posix.join('.', prefix, INSTALLED_CLI) : ownCli;
  const words = ['node', cli, 'git-diff', ...(prefix ? [`--project=${prefix}`] : []), '--'];
  const command = words
    .map((word) => (/^[\w./=-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`))
    .join(' ');
  for (const key of ['command', 'textconv']) gitBytes(['config', '--local', `diff.agenttel.${key}`, command]);
}
