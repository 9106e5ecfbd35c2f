import { createWriteStream, mkdirSync, mkdtempSync, renameSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { isAgenttelError } from '../platform/errors.js';
import { isUrl } from './location.js';
import { cannotWrite, temporaryBeside } from './replace-file.js';
import { putObject } from './s3/put-object.js';

export type Text = AsyncIterable<string> | string[];

/** Writes a file or an S3 object in one move, so that a failure leaves what was there. */
export async function writeWhole(target: string, text: Text): Promise<void> {
  let temporary: string | undefined;
  try {
    if (isUrl(target)) {
      temporary = mkdtempSync(join(tmpdir(), 'agenttel-export-'));
      await pipeline(text, createWriteStream(join(temporary, 'part')));
      return await putObject(target, join(temporary, 'part'));
    }
    const existing = statSync(target, { throwIfNoEntry: false });
    if (existing?.isDirectory()) throw new RangeError('it is a folder');
    // A device or a pipe, such as /dev/stdout, must not be replaced.
    if (existing && !existing.isFile()) return await pipeline(text, createWriteStream(target));
    mkdirSync(dirname(target), { recursive: true });
    temporary = temporaryBeside(target);
    await pipeline(text, createWriteStream(temporary, { flags: 'wx', mode: existing?.mode }));
    renameSync(temporary, target);
  } catch (cause) {
    throw isAgenttelError(cause) ? cause : cannotWrite(target, cause, 'STORE_FAILED');
  } finally {
    if (temporary) rmSync(temporary, { recursive: true, force: true });
  }
}
