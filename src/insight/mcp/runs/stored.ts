import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import { AgenttelError } from '../../../platform/errors.js';
import { cached } from '../../../store/cache.js';
import { S3Store } from '../../../store/s3/store.js';
import { type Hit, searchRuns } from '../../../store/search.js';
import { SpoolStore } from '../../../store/spool/store.js';
import { lookupStores } from '../../../store/stores.js';

const MAX_LISTED = 5;

/** Asks only the stores. `findRun` would take any name that is also a file's, or a bucket's URL, as a path. */
export async function findStored(ref: string): Promise<Hit> {
  const matches = ref === 'latest' ? (await searchRuns({}, 1)).hits : await startingWith(ref);
  const [only] = matches;
  if (only && matches.length === 1) return only;
  const ids = matches.slice(0, MAX_LISTED).map(({ entry }) => entry.run_id);
  throw new AgenttelError(
    'RUN_NOT_FOUND',
    only
      ? `"${ref}" matches several runs, among them ${ids.join(', ')}. Give more of the id.`
      : `No run "${ref}" is in the store. list_runs shows the runs that there are.`,
  );
}

async function startingWith(ref: string): Promise<Hit[]> {
  const partial = new Map<string, Hit>();
  for (const store of lookupStores()) {
    for (const entry of await store.startingWith(ref, MAX_LISTED + 1)) {
      if (entry.run_id === ref) return [{ entry, store }];
      if (!partial.has(entry.run_id)) partial.set(entry.run_id, { entry, store });
    }
  }
  return [...partial.values()];
}

export async function readHit({ entry, store }: Hit): Promise<Trajectory> {
  try {
    return await store.read(entry.path);
  } catch (error) {
    if (!(store instanceof SpoolStore)) throw error;
    // It has just ended, or been uploaded.
    const moved = await findStored(entry.run_id);
    return moved.store.read(moved.entry.path);
  }
}

export async function readStored(ref: string): Promise<Trajectory> {
  return readHit(await findStored(ref));
}

/** A local file with the run, for a sealed process to read. */
export async function fileOf(ref: string): Promise<string> {
  const hit = await findStored(ref);
  const remote = hit.store instanceof S3Store || hit.store instanceof SpoolStore;
  return (remote && cached(await readHit(hit)).path) || hit.entry.path;
}
