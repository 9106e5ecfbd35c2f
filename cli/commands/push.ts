import { settings } from '../../src/config/settings.js';
import { AgenttelError, isAgenttelError } from '../../src/platform/errors.js';
import { count, inert } from '../../src/platform/terminal.js';
import { fetchRun } from '../../src/store/find.js';
import { namesFolder, runFiles } from '../../src/store/folder.js';
import { isUrl, shortPath } from '../../src/store/location.js';
import { type Outcome, sendSpool } from '../../src/store/spool/send.js';
import { spooledIn, spoolFolders, spoolFor } from '../../src/store/spool/spool.js';
import type { Store } from '../../src/store/store.js';
import { configuredStore, lookupStores } from '../../src/store/stores.js';
import { print, printJson, progress, tell } from '../output.js';

export async function push(refs: string[], { json }: { json?: boolean }): Promise<number> {
  const store = configuredStore();
  const outcome = await (refs.length > 0 ? copy(refs, store) : sendSpooled(store)).finally(() => progress(''));
  const { sent, unsent, busy, failure, problems } = outcome;
  if (json) printJson({ store: store.name, sent, unsent });
  else print(inert(`Sent ${count(sent.length, 'run')} to ${store.name}.`));
  if (busy > 0) tell(`${count(busy, 'run')} still being recorded will follow.`);
  for (const problem of [...problems, ...(failure ? [failure] : [])]) tell(`agenttel: ${problem}`);
  if (unsent > 0 && refs.length === 0) tell(`${count(unsent, 'run')} left in the spool.`);
  return unsent > 0 ? 2 : 0;
}

async function sendSpooled(store: Store): Promise<Outcome> {
  const spool = isUrl(store.name) ? spoolFor(store.name, settings()) : undefined;
  for (const folder of spoolFolders(settings())) {
    if (folder === spool?.folder || spooledIn(folder).length === 0) continue;
    tell(`agenttel: ${shortPath(folder)} holds runs for another store. Set AGENTTEL_STORE to that one to send them.`);
  }
  if (!spool) {
    throw new AgenttelError(
      'BAD_USAGE',
      `The store is the folder ${store.name}, which has no spool. Set AGENTTEL_STORE=s3://bucket/prefix, or name runs to copy.`,
    );
  }
  return sendSpool(spool, { all: true, onSent: (done, total) => progress(`Sending ${done} of ${total}`) });
}

/** A folder stands for its runs. */
async function copy(refs: string[], store: Store): Promise<Outcome> {
  const runs = refs.flatMap((ref) => (namesFolder(ref) ? runFiles(ref) : [ref]));
  if (runs.length === 0)
    throw new AgenttelError('RUN_NOT_FOUND', `There are no runs in ${refs.join(' or ')}. Check the path.`);
  const outcome: Outcome = { sent: [], unsent: 0, busy: 0, problems: [] };
  for (const [index, ref] of runs.entries()) {
    progress(`Sending ${index + 1} of ${runs.length}`);
    try {
      const { header, lines } = (await fetchRun(ref, lookupStores)).trajectory;
      const { path, existed } = await store.save(lines);
      if (existed) tell(`${header.run_id} is in the store already, and was left as it is.`);
      else outcome.sent.push({ run_id: header.run_id, path });
    } catch (error) {
      if (!isAgenttelError(error)) throw error;
      if (error.code === 'STORE_FAILED')
        return { ...outcome, unsent: outcome.unsent + runs.length - index, failure: error.message };
      outcome.unsent++;
      outcome.problems.push(error.message);
    }
  }
  return outcome;
}
