import type { Config } from '../../../config/schema.js';
import { settings } from '../../../config/settings.js';
import { sha256 } from '../../../format/trajectory/digest.js';
import { isAgenttelError, messageOf } from '../../../platform/errors.js';
import { ownVersion } from '../../../platform/own-file.js';
import type { StoredRun } from '../../../store/store.js';
import { storedRuns } from '../../../store/stored-runs.js';
import { rowsOf } from '../tables/rows.js';
import { type Rows, TABLES } from '../tables/schema.js';
import { type Database, openDatabase } from './database.js';
import { Draft, type Source } from './draft.js';
import { discard, draftPath, newestIndex, publish } from './generations.js';

const version = ownVersion();

/** How many runs are fetched at once, which matters for S3. */
const READ_AHEAD = 16;

export type OnProgress = (done: number, total: number) => void;
export type Update = { folder: string; reuse: boolean; onProgress?: OnProgress };

/** `problems` names the files that could not be read. They are left out, and tried again next time. */
export type Index = { path: string; problems: string[] };

type Read = { runId: string | null; rows?: Rows } | { problem?: string };

/** Brings the index up to date with the store. Only files that are new or changed are read. */
export async function updateIndex({ folder, reuse, onProgress }: Update): Promise<Index> {
  const { prices } = settings();
  const recipe = sha256(JSON.stringify([version, TABLES, prices])).slice(0, 12);
  const last = reuse ? newestIndex(folder, recipe) : undefined;
  const database = await openDatabase({ index: last, folder });
  let path: string | undefined;
  let draft: Draft | undefined;
  // Only on need, because nothing is written where nothing has changed.
  const begun = async (): Promise<Draft> => {
    path ??= draftPath(folder, recipe);
    draft ??= await Draft.start(database, path);
    return draft;
  };
  try {
    const known = last ? await knownSources(database) : new Map<string, Source>();
    const add = async (rows: Rows): Promise<void> => (await begun()).add(rows);
    const { sources, kept, problems } = await scan(known, prices, add, onProgress);
    const isSame = sources.length === known.size && sources.every((source) => source === known.get(source.key));
    if (last && isSame) return { path: last, problems };
    const finished = await begun();
    await finished.finish(sources, kept);
    return { path: publish(finished.path), problems };
  } finally {
    database.close();
    if (path) discard(path);
  }
}

async function knownSources({ connection }: Database): Promise<Map<string, Source>> {
  const reader = await connection.runAndReadAll('SELECT key, version, run_id, counted FROM stored.cache.sources');
  const sources = reader.getRowObjects() as Source[]; // The draft wrote them so.
  return new Map(sources.map((source) => [source.key, source]));
}

/** Goes through the store in order. Of several files with one run id, the first counts. */
async function scan(
  known: Map<string, Source>,
  prices: Config['prices'],
  add: (rows: Rows) => Promise<void>,
  onProgress?: OnProgress,
): Promise<{ sources: Source[]; kept: Set<Source>; problems: string[] }> {
  const files: StoredRun[] = [];
  for await (const file of storedRuns()) files.push(file);
  const unchanged = ({ key, version }: StoredRun): Source | undefined =>
    known.get(key)?.version === version ? known.get(key) : undefined;

  const sources: Source[] = [];
  const kept = new Set<Source>();
  const problems: string[] = [];
  const seen = new Set<string>();
  const isFirst = (runId: string | null): boolean => runId !== null && !seen.has(runId);
  const note = (source: Source): void => {
    sources.push(source);
    if (source.run_id !== null) seen.add(source.run_id);
  };
  for (let start = 0; start < files.length; start += READ_AHEAD) {
    const batch = files.slice(start, start + READ_AHEAD);
    const reads = await Promise.all(batch.map((file) => (unchanged(file) ? undefined : read(file, prices))));
    for (const [at, file] of batch.entries()) {
      const source = unchanged(file);
      if (source && source.counted === isFirst(source.run_id)) {
        if (source.counted) kept.add(source);
        note(source);
        continue;
      }
      const result = reads[at] ?? (await read(file, prices));
      if ('runId' in result) {
        const counted = isFirst(result.runId);
        if (counted && result.rows) await add(result.rows);
        note({ key: file.key, version: file.version, run_id: result.runId, counted });
      } else if (result.problem) problems.push(result.problem);
    }
    if (reads.some(Boolean)) onProgress?.(start + batch.length, files.length);
  }
  return { sources, kept, problems };
}

async function read(file: StoredRun, prices: Config['prices']): Promise<Read> {
  try {
    const trajectory = await file.read();
    if (trajectory.header.replay_of !== undefined) return { runId: null };
    return { runId: trajectory.header.run_id, rows: rowsOf(trajectory, prices) };
  } catch (error) {
    if (!isAgenttelError(error)) return { problem: `Cannot index ${file.key}: ${messageOf(error)}. Check the file.` };
    // It was pruned since it was listed.
    if (error.code === 'RUN_NOT_FOUND' || Reflect.get(Object(error.cause), 'code') === 'ENOENT') return {};
    if (error.code === 'BAD_TRAJECTORY') return { problem: error.message };
    throw error;
  }
}
