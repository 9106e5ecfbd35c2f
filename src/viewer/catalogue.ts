import { AgenttelError } from '../errors.js';
import { findRun, listRuns, shortPath } from '../store/find.js';
import { runFolders } from '../store/folder.js';
import { readTrajectory } from '../trajectory/reader.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import { runRow } from './run-view.js';
import type { RunList } from './views.js';

export class Catalogue {
  private paths = new Map<string, string>();
  async add(ref: string): Promise<string> {
    const { header, path = '' } = await findRun(ref);
    this.paths.set(header.run_id, path);
    return header.run_id;
  }
  async list(): Promise<RunList> {
    const { runs, problems } = listRuns();
    this.paths = new Map(runs.map((run) => [run.header.run_id, run.path]));
    return {
      runs: runs.map((run) => runRow(run.header.run_id, run)),
      problems: problems.map((p) => p.message),
      places: runFolders().map(shortPath),
    };
  }
  async open(key: string): Promise<Trajectory> {
    if (!this.paths.has(key)) await this.list();
    const path = this.paths.get(key);
    if (!path) throw new AgenttelError('RUN_NOT_FOUND', `No run "${key}".`);
    return readTrajectory(path);
  }
}
