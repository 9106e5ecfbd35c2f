import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { AgenttelError, type ErrorCode, messageOf } from '../platform/errors.js';
import { randomHex } from '../platform/random-hex.js';

/** Replaces the file in one move, so that an interruption leaves the old content or the new. */
export function replaceFile(path: string, content: string | Buffer, code: ErrorCode): void {
  const temporary = temporaryBeside(path);
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(temporary, content, { flag: 'wx', flush: true });
    renameSync(temporary, path);
  } catch (cause) {
    try {
      rmSync(temporary, { force: true });
    } catch {
      // The folder itself is what failed.
    }
    throw cannotWrite(path, cause, code);
  }
}

export function temporaryBeside(path: string): string {
  return join(dirname(path), `.${basename(path)}.${randomHex(8)}.tmp`);
}

export function cannotWrite(path: string, cause: unknown, code: ErrorCode): AgenttelError {
  return new AgenttelError(code, `Cannot write ${path}: ${messageOf(cause)}. Check the path and its permissions.`, {
    cause,
  });
}
