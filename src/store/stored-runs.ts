import { posix } from 'node:path';
import { settings } from '../config/settings.js';
import { AgenttelError, isAgenttelError, messageOf } from '../errors.js';
import type { Line } from '../trajectory/run.js';
import { parseS3Url } from './location.js';
import { Bucket } from './s3/bucket.js';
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

/** Uploads a file to `s3://bucket/key`, with the configured endpoint and encryption. */
export async function putObject(target: string, file: string): Promise<void> {
  const { bucket, key } = parseS3Url(target);
  if (key === '' || target.endsWith('/')) {
    throw new AgenttelError('BAD_USAGE', `${target} names no object. Add a name, as in s3://bucket/exports/runs.csv.`);
  }
  const { dir, base } = posix.parse(key);
  try {
    await new Bucket({ bucket, key: dir }, settings().s3).putFile(base, file);
  } catch (cause) {
    if (isAgenttelError(cause)) throw cause;
    throw new AgenttelError('STORE_FAILED', `Cannot read ${file}: ${messageOf(cause)}. Check the path.`, { cause });
  }
}
