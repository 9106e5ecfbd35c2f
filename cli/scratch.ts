import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Lends a path for a child process to leave its result at. `read` is only called if it did. */
export async function viaFile<T>(
  produce: (path: string) => Promise<number>,
  read: (path: string) => T,
): Promise<{ status: number; result?: T }> {
  const folder = mkdtempSync(join(tmpdir(), 'agenttel-'));
  const path = join(folder, 'result');
  try {
    const status = await produce(path);
    return { status, result: existsSync(path) ? read(path) : undefined };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
