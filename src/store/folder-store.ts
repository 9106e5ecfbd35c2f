import { existsSync, statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { readTrajectory } from '../format/trajectory/reader.js';
import type { Line } from '../format/trajectory/run.js';
import { assemble, type Trajectory } from '../format/trajectory/trajectory.js';
import { isAgenttelError } from '../platform/errors.js';
import { type Entry, entryOf, newestFirst, type Period } from './entry.js';
import { filesIn, LEFTOVER, nameOf, placeIn, RUN_FILE, writeRun } from './folder.js';
import { shortPath } from './location.js';
import { checkedId } from './run-id.js';
import type { Copy, NamedRun, OnProblem, Saved, Selection, Store } from './store.js';
import { readDamaged, readSummary, type Summary } from './summary.js';

/** Runs in a folder, one file each. A file may have any name, so each is opened to learn what it is. */
export class FolderStore implements Store {
  readonly name: string;
  readonly folder: string;

  constructor(folder: string) {
    this.folder = resolve(folder);
    this.name = shortPath(this.folder);
  }

  /** The run files, with paths as the user would type them. */
  files(pattern = RUN_FILE): string[] {
    return filesIn(this.folder, pattern).map((path) => join(this.name, path.slice(this.folder.length)));
  }

  async *entries(_: Period, onProblem: OnProblem): AsyncGenerator<Entry> {
    yield* scan(this.files(), readSummary, onProblem).sort(newestFirst);
  }

  async startingWith(start: string): Promise<Entry[]> {
    return scan(this.files(), readSummary, () => {}).filter(({ run_id }) => run_id.startsWith(start));
  }

  async read(path: string): Promise<Trajectory> {
    return readTrajectory(path);
  }

  async summary(path: string): Promise<Summary> {
    return readSummary(path);
  }

  async *all(): AsyncGenerator<NamedRun> {
    for (const path of this.files()) {
      const stats = statSync(path, { throwIfNoEntry: false });
      if (!stats) continue;
      const version = `${stats.size}-${stats.mtimeMs}-${stats.ctimeMs}`;
      yield { key: path, name: nameOf(path), version, read: () => this.read(path) };
    }
  }

  async save(lines: Line[]): Promise<Saved> {
    const { agent, run_id } = assemble(lines).header;
    const path = shortPath(placeIn(this.folder, agent, checkedId(run_id)));
    const existed = existsSync(path);
    if (!existed) writeRun(path, lines);
    return { path, existed };
  }

  /** A damaged run and what an interrupted write left behind hold the same data, so they count too. */
  async copies({ matches }: Selection, onProblem: OnProblem): Promise<Copy[]> {
    // A process that was killed as it opened its file leaves an empty one, which has nothing to delete.
    const onDamage: OnProblem = (problem, path) => isEmpty(path) || onProblem(problem, path);
    return [...scan(this.files(), readDamaged, onDamage), ...scan(this.files(LEFTOVER), readDamaged, () => {})]
      .filter(matches)
      .map((entry) => ({ entry, remove: () => this.remove(entry.path) }));
  }

  protected remove(path: string): Promise<void> {
    return rm(path, { force: true });
  }
}

function isEmpty(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.size === 0;
}

function scan(paths: string[], read: (path: string) => Summary, onProblem: OnProblem): Entry[] {
  return paths.flatMap((path) => {
    try {
      return [entryOf(read(path))];
    } catch (error) {
      if (!isAgenttelError(error)) throw error;
      // Another process may have uploaded the file, or sampled it out, since the folder was listed.
      if (existsSync(path)) onProblem(error, path);
      return [];
    }
  });
}
