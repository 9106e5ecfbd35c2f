import { statSync } from 'node:fs';
import { isAgenttelError, messageOf } from '../errors.js';
import { RUN_FILE } from '../store/folder.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import type { Source, Unreplayed } from './job.js';

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Looks a run up. A sealed process cannot, because the store may be remote. A file is left for it to read. */
export async function sourceOf(ref: string): Promise<Source | Unreplayed> {
  if (RUN_FILE.test(ref) && isFile(ref)) return { path: ref };
  try {
    const { path = ref, lines } = await (await import('../store/find.js')).findRun(ref);
    return isFile(path) ? { path } : { path, text: (await import('../trajectory/writer.js')).serialise(lines) };
  } catch (error) {
    return unreplayed(ref, error);
  }
}

export async function readSource({ path, text }: Source): Promise<Trajectory> {
  const { parseTrajectory, readTrajectory } = await import('../trajectory/reader.js');
  return text === undefined ? readTrajectory(path) : parseTrajectory(text, path);
}

export function unreplayed(path: string, error: unknown): Unreplayed {
  const stack = !isAgenttelError(error) && error instanceof Error ? error.stack : undefined;
  return { path, error: messageOf(error), stack };
}
