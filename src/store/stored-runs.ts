import type { Line } from '../format/trajectory/run.js';
import type { Saved, StoredRun } from './store.js';
import { committedBeside, configuredStore } from './stores.js';

/** Every run in `trajectories/` and in the store. One that is in both comes once, from `trajectories/`. */
export async function* storedRuns(): AsyncIterable<StoredRun> {
  const store = configuredStore();
  const committed = committedBeside(store);
  const ids = new Set<string>();
  if (committed) {
    for await (const { run_id } of committed.entries({}, () => {})) ids.add(run_id);
    yield* committed.all();
  }
  const seen = new Set(committed?.files());
  for await (const run of store.all()) if (!ids.has(run.name) && !seen.has(run.key)) yield run;
}

/** Stores a finished run under its id. One that is there already is left as it is. */
export async function saveRun(lines: Line[]): Promise<Saved> {
  return configuredStore().save(lines);
}
