import { join, resolve } from 'node:path';
import type { Config } from '../config/schema.js';
import { TRAJECTORIES } from '../config/settings.js';
import { AgenttelError } from '../errors.js';
import type { Header } from '../trajectory/run.js';
import { FileJournal } from './file-journal.js';
import { safeSegment } from './run-id.js';

/** Where a new run's lines go. `keep` is for a run that was asked for by `record()`. */
export function journalFor(
  { agent, run_id: id }: Header,
  { store = TRAJECTORIES }: Config,
  _keep = false,
): FileJournal {
  if (/^[a-z][a-z\d+]+:\/\//i.test(store)) {
    throw new AgenttelError('BAD_CONFIG', `The store ${store} is not a folder. Set AGENTTEL_STORE to a folder.`);
  }
  return new FileJournal(join(resolve(store), safeSegment(agent), `${id}.jsonl`));
}
