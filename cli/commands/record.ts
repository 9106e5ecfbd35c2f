import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { settings } from '../../src/config/settings.js';
import { registeringEnvironment } from '../../src/engine/program/environment.js';
import { AgenttelError } from '../../src/platform/errors.js';
import { count } from '../../src/platform/terminal.js';
import { runCommand } from '../../src/review/batch/run-command.js';
import { isUrl } from '../../src/store/location.js';
import { sendSpool } from '../../src/store/spool/send.js';
import { spoolFor } from '../../src/store/spool/spool.js';
import { keptRuns, RECORDED_VARIABLE } from '../../src/store/store-journal.js';
import { configuredStore } from '../../src/store/stores.js';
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
  const store = configuredStore();
  const { status, recorded } = await runRecorded(command, name);
  if (recorded === undefined) {
    throw new AgenttelError(
      'RUN_NOT_FOUND',
      `Nothing was recorded: the command exited with ${status} and called no model from Node. Check that it does.`,
    );
  }
  if (isUrl(store.name)) await sendTheRest(store.name);
  if (recorded.length === 0) {
    tell('agenttel: sampling kept no run. Set AGENTTEL_SAMPLE_RATE=1 to keep them all.');
    return status;
  }
  tell(
    `agenttel: recorded ${count(recorded.length, 'run')}. Replay with:\n  agenttel replay ${recorded.at(-1)} -- ${command.map(quoted).join(' ')}`,
  );
  return status;
}

/** `recorded` has the ids of the runs that were kept, and is unset if none was even started. */
async function runRecorded(command: string[], name?: string): Promise<{ status: number; recorded?: string[] }> {
  const folder = mkdtempSync(join(tmpdir(), 'agenttel-'));
  const file = join(folder, 'runs');
  try {
    const env = registeringEnvironment({ [RECORDED_VARIABLE]: file, ...(name && { AGENTTEL_AGENT: name }) });
    const status = await runCommand(command, { stdio: 'inherit', env });
    return { status, recorded: existsSync(file) ? keptRuns(file) : undefined };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** A program that a signal ended has left its last runs in the spool. */
async function sendTheRest(store: string): Promise<void> {
  const { unsent, failure, problems } = await sendSpool(spoolFor(store, settings()));
  if (unsent > 0) tell(`agenttel: ${failure ?? problems[0]} \`agenttel push\` sends what is left in the spool.`);
}

function quoted(word: string): string {
  return /^[\w./:=@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
