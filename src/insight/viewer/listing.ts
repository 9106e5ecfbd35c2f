import { isAgenttelError } from '../../platform/errors.js';
import { FolderStore } from '../../store/folder-store.js';
import type { Store } from '../../store/store.js';
import { runRow } from './run-view.js';
import type { RunRow } from './views.js';

/** A bucket lists its newest runs first, and each costs a request. */
const MAX_REMOTE = 10_000;
const AT_ONCE = 16;
/** How long one call reads before it answers with what it has. */
const PATIENCE_MS = 700;

type Item = { store: Store; path: string; name: string; version: string; row?: RunRow; problem?: string };
type Listed = { found: (Item & { row: RunRow })[]; problems: string[]; unread: number };

/** What the stores hold. Runs are read newest first and in portions, and again only when they change. */
export class Listing {
  private items: Item[] = [];
  private unread: Item[] = [];
  private problems: string[] = [];
  private running?: Promise<Listed>;

  constructor(private readonly stores: Store[]) {}

  /** Reads the next portion. With none left over from the last call, it first looks for new and changed runs. */
  advance(): Promise<Listed> {
    this.running ??= this.portion().finally(() => {
      this.running = undefined;
    });
    return this.running;
  }

  private async portion(): Promise<Listed> {
    if (this.unread.length === 0) await this.look();
    const until = performance.now() + PATIENCE_MS;
    while (this.unread.length > 0 && performance.now() < until) {
      await Promise.all(this.unread.splice(-AT_ONCE).map((item) => this.read(item)));
    }
    return {
      found: this.items.flatMap(({ row, ...item }) => (row ? [{ ...item, row }] : [])),
      problems: [...this.problems, ...this.items.flatMap(({ problem }) => problem ?? [])],
      unread: this.unread.length,
    };
  }

  private async look(): Promise<void> {
    const known = new Map(this.items.map((item) => [`${item.path} ${item.version}`, item]));
    this.items = [];
    this.problems = [];
    for (const store of this.stores) {
      let room = store instanceof FolderStore ? Number.POSITIVE_INFINITY : MAX_REMOTE;
      try {
        for await (const { key: path, name, version } of store.all()) {
          if (room-- === 0) {
            const most = MAX_REMOTE.toLocaleString('en-US');
            this.problems.push(
              `Only the newest ${most} runs of ${store.name} are listed. Open an older one with agenttel view <run>.`,
            );
            break;
          }
          this.items.push(known.get(`${path} ${version}`) ?? { store, path, name, version });
        }
      } catch (error) {
        if (!isAgenttelError(error)) throw error;
        this.problems.push(error.message);
      }
    }
    // Ids sort by time, and the end of the list is read first.
    this.unread = this.items.filter(({ row }) => !row).sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  private async read(item: Item): Promise<void> {
    try {
      const summary = await item.store.summary(item.path);
      item.row = runRow(summary.header.run_id, summary);
      item.problem = undefined;
    } catch (error) {
      item.problem = isAgenttelError(error) ? error.message : `Cannot list ${item.path}: ${String(error)}.`;
      // The other runs of a store that is down would each wait for the same error.
      if (isAgenttelError(error) && error.code === 'STORE_FAILED')
        this.unread = this.unread.filter(({ store }) => store !== item.store);
    }
  }
}
