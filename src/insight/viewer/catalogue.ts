import { statSync } from 'node:fs';
import { readTrajectory } from '../../format/trajectory/reader.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { AgenttelError } from '../../platform/errors.js';
import { mark } from '../../store/entry.js';
import { fetchRun } from '../../store/find.js';
import { nameOf } from '../../store/folder.js';
import { FolderStore } from '../../store/folder-store.js';
import { RUN_ID } from '../../store/run-id.js';
import { SpoolStore } from '../../store/spool/store.js';
import type { Store } from '../../store/store.js';
import { lookupStores } from '../../store/stores.js';
import { Listing } from './listing.js';
import { runRow } from './run-view.js';
import type { RunList, RunRow } from './views.js';

/**
 * The runs that the viewer may show: those of the stores, and files that the user named when starting it. A key is a
 * run's id, with `~` and a mark of its path where the id alone may mean another file. It is never used as a path.
 */
export class Catalogue {
  private readonly stores = lookupStores();
  private readonly listing = new Listing(this.stores);
  private readonly named = new Map<string, Trajectory>();
  private last?: { key: string; run: Trajectory };

  /** Takes a run from the command line, which may be a file anywhere, and gives its key. */
  async add(ref: string): Promise<string> {
    const { store, trajectory: run } = await fetchRun(ref, () => this.stores);
    const { run_id: id } = run.header;
    if (store && this.stores.includes(store) && (await this.find(id))?.path === run.path) return id;
    const key = `${id}~${mark(run.path ?? '')}`;
    this.named.set(key, run);
    return key;
  }

  /** Newest first. Where runs are left `unread`, the next call goes on with them. */
  async list(): Promise<RunList> {
    const { found, problems, unread } = await this.listing.advance();
    const paths = new Set<string | undefined>(found.map(({ path }) => path));
    const runs: RunRow[] = [...this.named].flatMap(([key, run]) => (paths.has(run.path) ? [] : [runRow(key, run)]));
    const homes = new Map<string, Store>();
    // In the order in which `find` prefers them.
    const rank = ({ store, name, row }: (typeof found)[number]): number =>
      2 * this.stores.indexOf(store) + Number(name !== row.run_id);
    for (const { store, path, row } of found.toSorted((a, b) => rank(a) - rank(b))) {
      const home = homes.get(row.run_id);
      // A run that is both committed and in the store counts once.
      if (home && home !== store) continue;
      runs.push(home ? { ...row, key: `${row.run_id}~${mark(path)}` } : row);
      homes.set(row.run_id, store);
    }
    runs.sort((a, b) => Date.parse(b.started_at) - Date.parse(a.started_at) || (a.key < b.key ? 1 : -1));
    return { runs, problems: [...new Set(problems)], unread, places: this.places() };
  }

  /** Reads the run as it is now, since it may still be growing. */
  async open(key: string): Promise<Trajectory> {
    const named = this.named.get(key);
    const run = named ? reread(named) : await this.read(key);
    this.last = { key, run };
    return run;
  }

  /** The run as it was last opened, for the steps of a page that shows it. */
  async opened(key: string): Promise<Trajectory> {
    return this.last?.key === key ? this.last.run : this.open(key);
  }

  private async read(key: string): Promise<Trajectory> {
    const place = await this.find(key);
    if (place) return place.store.read(place.path);
    const next = 'It may have been deleted. To open a file from elsewhere, run `agenttel view <file>`.';
    throw new AgenttelError('RUN_NOT_FOUND', `No run "${key}" is in ${this.places().join(' or ')}. ${next}`);
  }

  /** The stores are asked each time, so a path is read only while a store lists it. */
  private async find(key: string): Promise<{ store: Store; path: string } | undefined> {
    const [id = '', pathMark] = key.split('~');
    if (!RUN_ID.test(id)) return undefined;
    for (const store of this.stores) {
      const files = store instanceof FolderStore ? store.files() : [];
      const path =
        pathMark === undefined
          ? (files.find((file) => nameOf(file) === id) ??
            (await store.startingWith(id, 1)).find(({ run_id }) => run_id === id)?.path)
          : files.find((file) => mark(file) === pathMark);
      if (path) return { store, path };
    }
    return undefined;
  }

  private places(): string[] {
    return this.stores.flatMap((store) => (store instanceof SpoolStore ? [] : [store.name]));
  }
}

/** A pipe can be read only once, and an object in a bucket does not change. */
function reread(run: Trajectory): Trajectory {
  return run.path && statSync(run.path, { throwIfNoEntry: false })?.isFile() ? readTrajectory(run.path) : run;
}
