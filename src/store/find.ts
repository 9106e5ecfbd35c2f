import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { settings } from '../config/settings.js';
import { readTrajectory } from '../format/trajectory/reader.js';
import type { Trajectory } from '../format/trajectory/trajectory.js';
import { outside } from '../platform/context.js';
import { AgenttelError } from '../platform/errors.js';
import { cached } from './cache.js';
import { type Entry, newestFirst } from './entry.js';
import { nameOf, RUN_FILE } from './folder.js';
import { FolderStore } from './folder-store.js';
import { isUrl, parseS3Url, s3Url, shortPath } from './location.js';
import { stampOf } from './run-id.js';
import { Bucket } from './s3/bucket.js';
import { noteEnvironment } from './s3/environment.js';
import { S3Store } from './s3/store.js';
import { SpoolStore } from './spool/store.js';
import type { Store } from './store.js';
import { lookupStores } from './stores.js';

const MAX_LISTED = 5;

/** `id` is known unless the run was found by the name of its file. */
type Located = { store?: Store; path: string; id?: string };

/** Finds a run by its id, a unique prefix of one, its file's name, `latest`, or a path. Its `path` is a local file. */
export async function findRun(ref: string): Promise<Trajectory> {
  noteEnvironment();
  return outside(async () => {
    const { store, trajectory } = await fetchRun(ref, lookupStores);
    return store instanceof S3Store || store instanceof SpoolStore ? cached(trajectory) : trajectory;
  });
}

/** Reads a run from where it is, and leaves no copy. */
export async function fetchRun(ref: string, stores: () => Store[]): Promise<{ store?: Store; trajectory: Trajectory }> {
  const { store, path } = await locate(ref, stores);
  try {
    return { store, trajectory: store ? await store.read(path) : readTrajectory(path) };
  } catch (error) {
    // It has just ended, or been uploaded.
    if (store instanceof SpoolStore && !existsSync(path)) return fetchRun(ref, stores);
    throw error;
  }
}

/** The stores are asked for only if the reference is no path, which needs no settings. */
export async function locate(ref: string, stores: () => Store[]): Promise<Located> {
  if (typeof ref !== 'string' || ref.trim() === '') throw notFound('No run was named.');
  if (isUrl(ref)) {
    const { bucket, key } = parseS3Url(ref);
    return { store: new S3Store(new Bucket({ bucket, key: '' }, settings().s3)), path: s3Url({ bucket, key }) };
  }
  const stats = ref === 'latest' || !existsSync(ref) ? undefined : statSync(ref);
  if (stats && !stats.isDirectory()) return { path: shortPath(resolve(ref)) };
  if (RUN_FILE.test(ref) || ref.includes('/') || ref.includes('\\')) {
    throw notFound(stats ? `${ref} is a folder, not a run.` : `There is no file ${ref}.`);
  }
  return ref === 'latest' ? latest(stores()) : byName(ref, stores());
}

async function byName(ref: string, stores: Store[]): Promise<Located> {
  const partial: Located[] = [];
  for (const store of stores) {
    const files = store instanceof FolderStore ? store.files() : [];
    const named = files.filter((path) => nameOf(path).startsWith(ref)).map((path) => ({ store, path }));
    const exactName = named.filter(({ path }) => nameOf(path) === ref);
    if (exactName.length > 0) return only(ref, exactName);
    // A file may have any name, so ids are looked for inside too. A damaged file is still found by its name.
    const entries = await store.startingWith(ref, MAX_LISTED + 1);
    const byId = entries.map(({ path, run_id: id }) => ({ store, path, id }));
    const exactId = byId.filter(({ id }) => id === ref);
    if (exactId.length > 0) return only(ref, exactId);
    const paths = new Set(byId.map(({ path }) => path));
    const earlier = new Set(partial.map(({ id, path }) => id ?? nameOf(path)));
    const matches: Located[] = [...byId, ...named.filter(({ path }) => !paths.has(path))];
    for (const match of matches) if (!earlier.has(match.id ?? nameOf(match.path))) partial.push(match);
  }
  if (partial.length > 0) return only(ref, partial);
  const hint = stores.some((store) => store instanceof S3Store) ? '' : ' If it is in a bucket, set AGENTTEL_STORE.';
  throw notFound(`No run "${ref}" is in ${namesOf(stores)}.${hint}`);
}

async function latest(stores: Store[]): Promise<Located> {
  const newest: (Entry & { store: Store })[] = [];
  const damaged: Located[] = [];
  for (const store of stores) {
    for await (const entry of store.entries({}, (_, path) => damaged.push({ store, path }), 1)) {
      newest.push({ ...entry, store });
      break;
    }
  }
  const [run] = newest.sort(newestFirst);
  // A damaged file may be the latest, and an older run in its place would mislead.
  const newer = damaged
    .filter(({ path }) => /^\d{8}-/.test(nameOf(path)) && nameOf(path) >= stampOf(run?.time ?? 0))
    .sort((a, b) => (nameOf(a.path) < nameOf(b.path) ? 1 : -1));
  const found = newer[0] ?? (run && { store: run.store, path: run.path, id: run.run_id }) ?? damaged[0];
  if (found) return found;
  throw new AgenttelError(
    'RUN_NOT_FOUND',
    `There are no runs in ${namesOf(stores)}. Record one by calling a function wrapped in agent().`,
  );
}

export function namesOf(stores: Store[]): string {
  return stores.flatMap((store) => (store instanceof SpoolStore ? [] : [store.name])).join(' or ');
}

/** A prefix that fits several runs. */
export class AmbiguousRun extends AgenttelError {}

function only(ref: string, matches: Located[]): Located {
  if (matches.length === 1 && matches[0]) return matches[0];
  const listed = matches.slice(0, MAX_LISTED).map(({ path, id }) => `\n  ${isUrl(path) ? id : path}`);
  const more = matches.length > MAX_LISTED ? '\n  and more' : '';
  throw new AmbiguousRun(
    'RUN_NOT_FOUND',
    `"${ref}" is ambiguous: it matches several runs.${listed.join('')}${more}\nGive more of the id, or the file's path.`,
  );
}

function notFound(cause: string): AgenttelError {
  return new AgenttelError('RUN_NOT_FOUND', `${cause} \`agenttel list\` shows the runs that there are.`);
}
