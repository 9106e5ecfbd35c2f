import { assemble, type Trajectory } from '../../format/trajectory/trajectory.js';
import { isAgenttelError } from '../../platform/errors.js';
import { runText } from '../../store/run-text.js';
import type { NamedRun, Store } from '../../store/store.js';
import { saveRun } from '../../store/stored-runs.js';
import { configuredStore } from '../../store/stores.js';
import type { Built } from './build-run.js';

export type Outcome = 'imported' | 'updated' | 'unchanged';
type Placed = { outcome: Outcome; run: Trajectory; path: string };

/** The part of an imported run's id that stays when more of its source, or another date, moves its start. */
const IDENTITY = /^\d{8}-\d{6}-\d{3}-([\da-f]{16})$/;

/** The store, as an import sees it: each run goes in once. */
export class Destination {
  private constructor(private readonly known: Map<string, Omit<NamedRun, 'version'>>) {}

  static async open(): Promise<Destination> {
    const known: Destination['known'] = new Map();
    for await (const run of configuredStore().all()) {
      const identity = IDENTITY.exec(run.name)?.[1];
      if (identity) known.set(identity, run);
    }
    return new Destination(known);
  }

  /** `renamed` says that the user gave this import an agent, a model or a date, which then counts as news. */
  async put({ header, lines }: Built, renamed: boolean): Promise<Placed> {
    const run = assemble(lines);
    const identity = header.run_id.slice(-16);
    const earlier = this.known.get(identity);
    const stored = await earlier?.read().catch(undamaged);
    if (earlier && stored && !supersedes(run, stored, renamed))
      return { outcome: 'unchanged', run: stored, path: earlier.key };
    const store = configuredStore();
    if (earlier) {
      // The earlier run is deleted only for one that can take its place.
      runText(lines, earlier.key);
      await deleteRun(store, earlier.name);
    }
    const { path, existed } = await saveRun(lines);
    this.known.set(identity, { key: path, name: header.run_id, read: () => store.read(path) });
    return { outcome: existed ? 'unchanged' : earlier ? 'updated' : 'imported', run, path };
  }
}

async function deleteRun(store: Store, id: string): Promise<void> {
  const copies = await store.copies({ ids: [id], matches: ({ run_id }) => run_id === id }, () => {});
  for (const copy of copies) await copy.remove();
}

function undamaged(error: unknown): undefined {
  if (isAgenttelError(error) && error.code === 'BAD_TRAJECTORY') return undefined;
  throw error;
}

/** A run is never replaced by one that holds less. */
function supersedes(run: Trajectory, stored: Trajectory, renamed: boolean): boolean {
  const growth = (['steps', 'spans', 'logs'] as const).map((part) => run[part].length - stored[part].length);
  if (growth.some((more) => more < 0)) return false;
  const labelOf = ({ header, steps }: Trajectory): string =>
    `${header.agent} ${header.run_id} ${steps.at(-1)?.state_hash}`;
  return growth.some((more) => more > 0) || (renamed && labelOf(run) !== labelOf(stored));
}
