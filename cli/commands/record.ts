import { settings } from '../../src/config/settings.js';
import { AgenttelError } from '../../src/errors.js';
import { registeringEnvironment } from '../../src/program/environment.js';
import { nameOf, runFiles, runFolders } from '../../src/store/folder.js';
import { count } from '../../src/terminal.js';
import { runCommand } from '../child.js';
import { tell } from '../output.js';

export async function record(command: string[], { name }: { name?: string }): Promise<number> {
  if (command.length === 0)
    throw new AgenttelError(
      'BAD_USAGE',
      'There is no command to record. Give one, as in `agenttel record -- node app.js`.',
    );
  if (settings().enabled === false)
    throw new AgenttelError(
      'BAD_USAGE',
      'Recording is switched off. Unset AGENTTEL_ENABLED, or `enabled` in agenttel.yml.',
    );
  const before = new Set(runFolders().flatMap(runFiles));
  const status = await runCommand(command, {
    stdio: 'inherit',
    env: registeringEnvironment(name ? { AGENTTEL_AGENT: name } : {}),
  });
  const recorded = runFolders()
    .flatMap(runFiles)
    .filter((path) => !before.has(path))
    .map(nameOf)
    .sort();
  if (recorded.length === 0) {
    throw new AgenttelError(
      'RUN_NOT_FOUND',
      `Nothing was recorded: the command exited with ${status} and called no model from Node. Check that it does.`,
    );
  }
  tell(
    `agenttel: recorded ${count(recorded.length, 'run')}. Replay with:\n  agenttel replay ${recorded.at(-1)} -- ${command.map(quoted).join(' ')}`,
  );
  return status;
}

function quoted(word: string): string {
  return /^[\w./:=@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
