import { existsSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { TRAJECTORIES } from '../config/settings.js';
import type { Trajectory } from '../format/trajectory/trajectory.js';
import { serialise } from '../format/trajectory/writer.js';
import { AgenttelError, messageOf } from '../platform/errors.js';
import { fetchRun } from './find.js';
import { placeIn, RUN_FILE, writeRun } from './folder.js';
import { FolderStore } from './folder-store.js';
import { shortPath } from './location.js';
import { safeSegment } from './run-id.js';
import { storeWithSpool } from './stores.js';

export type Pulled = { trajectory: Trajectory; path: string; outcome: 'pulled' | 'renamed' | 'unchanged' };

/** Puts a run from the store in `trajectories/`. That folder never gets a second copy, which would be replayed twice. */
export async function pullRun(ref: string, { name, force }: { name?: string; force?: boolean }): Promise<Pulled> {
  const fileName = name === undefined ? undefined : checkedName(name);
  const { trajectory } = await fetchRun(ref, storeWithSpool);
  const { run_id: id, agent } = trajectory.header;
  const folder = new FolderStore(TRAJECTORIES);
  const earlier = (await folder.startingWith(id)).find(({ run_id }) => run_id === id)?.path;
  const path =
    earlier === undefined ? shortPath(placeIn(folder.folder, agent, fileName ?? id)) : renamed(earlier, fileName);

  const same = earlier !== undefined && serialise((await folder.read(earlier)).lines) === serialise(trajectory.lines);
  if (!force && earlier !== undefined && !same) {
    throw new AgenttelError('BAD_USAGE', `${earlier} holds another version of run ${id}. Add --force to replace it.`);
  }
  if (!force && path !== earlier && existsSync(path)) {
    throw new AgenttelError('BAD_USAGE', `${path} is taken. Give another --name, or add --force to replace it.`);
  }
  if (!same) writeRun(earlier ?? path, trajectory.lines);
  if (earlier !== undefined && earlier !== path) move(earlier, path);
  return { trajectory, path, outcome: !same ? 'pulled' : earlier === path ? 'unchanged' : 'renamed' };
}

function checkedName(given: string): string {
  const name = given.normalize().replace(RUN_FILE, '');
  if (name === safeSegment(name) && name !== 'latest') return name;
  throw new AgenttelError(
    'BAD_USAGE',
    `"${given}" cannot name a run. Use up to 60 letters, digits, dots and dashes, as in --name refund-twice.`,
  );
}

function renamed(path: string, name: string | undefined): string {
  return name === undefined ? path : join(dirname(path), name + (RUN_FILE.exec(path)?.[0] ?? ''));
}

function move(from: string, to: string): void {
  try {
    renameSync(from, to);
  } catch (cause) {
    const message = `Cannot rename ${from} to ${to}: ${messageOf(cause)}. Check the path and its permissions.`;
    throw new AgenttelError('STORE_FAILED', message, { cause });
  }
}
