import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { AgenttelError, isAgenttelError, messageOf } from '../../../platform/errors.js';
import { inert } from '../../../platform/terminal.js';
import { warnOnce } from '../../../platform/warn.js';
import { stateFolder } from '../../../store/state-folder.js';
import { type Database, isDamage, openDatabase } from './database.js';
import { type Index, type OnProgress, type Update, updateIndex } from './update.js';

export type IndexOptions = {
  /** Called while runs are read into the index. */
  onProgress?: OnProgress;
  /** Called for each file that cannot be read, and is left out. By default, each is warned of once. */
  onProblem?: (message: string) => void;
};

type Use<Result> = (database: Database, problems: string[]) => Promise<Result>;

/** Updates in one process take turns, so that the second finds the work done. */
let updating: Promise<unknown> = Promise.resolve();

/**
 * Runs `use` on the up-to-date tables, read-only, and with no file access outside `writable`. The index may be
 * deleted, replaced, damaged or unwritable at any moment, so each attempt relies on less than the one before.
 */
export async function withTables<Result>(
  options: IndexOptions & { writable?: string },
  use: Use<Result>,
): Promise<Result> {
  const { onProgress, writable, onProblem = (message) => warnOnce(message, inert(message)) } = options;
  const attempt = async (folder: string, reuse: boolean): Promise<Result> => {
    const { path, problems } = await inTurn({ folder, reuse, onProgress });
    const database = await openDatabase({ index: path, folder: writable });
    const result = await use(database, problems).catch(rethrow).finally(database.close);
    for (const problem of problems) onProblem(problem);
    return result;
  };
  for (const reuse of [true, true, false]) {
    try {
      return await attempt(join(stateFolder(), 'index'), reuse);
    } catch (error) {
      if (isAgenttelError(error)) throw error;
    }
  }
  return inScratchFolder((folder) => attempt(folder, false));
}

/** Only damage is a reason to build the index again. */
function rethrow(cause: unknown): never {
  if (isAgenttelError(cause) || isDamage(cause)) throw cause;
  const next = 'If memory ran out, give a shorter period with --since.';
  throw new AgenttelError('BAD_QUERY', `Cannot query the tables: ${messageOf(cause)}\n${next}`, { cause });
}

function inTurn(update: Update): Promise<Index> {
  const result = updating.then(() => updateIndex(update));
  updating = result.catch(() => {});
  return result;
}

/** Gives `work` a private folder, which is removed afterwards. */
export async function inScratchFolder<Result>(work: (folder: string) => Promise<Result>): Promise<Result> {
  let folder: string | undefined;
  try {
    folder = mkdtempSync(join(tmpdir(), 'agenttel-tables-'));
    return await work(folder);
  } catch (cause) {
    if (isAgenttelError(cause)) throw cause;
    const next = `Check that .agenttel/index or ${tmpdir()} is writable and has room.`;
    throw new AgenttelError('STORE_FAILED', `Cannot build the tables: ${messageOf(cause)}\n${next}`, { cause });
  } finally {
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
}
