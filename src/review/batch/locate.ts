import { statSync } from 'node:fs';
import { RUN_FILE } from '../../store/folder.js';
import { type Unreplayed, unreplayed } from './job.js';

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** A run's local file. A sealed process cannot look for it, because the store may be remote. */
export async function locate(ref: string): Promise<string | Unreplayed> {
  if (RUN_FILE.test(ref) && isFile(ref)) return ref;
  try {
    return (await (await import('../../store/find.js')).findRun(ref)).path ?? ref;
  } catch (error) {
    return unreplayed(ref, error);
  }
}
