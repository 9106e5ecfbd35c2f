import { createWriteStream, mkdirSync, mkdtempSync, renameSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { AgenttelError, isAgenttelError, messageOf } from '../errors.js';
import { isUrl } from '../store/location.js';
import { putObject } from '../store/stored-runs.js';
import { randomHex } from '../telemetry/ids.js';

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
    temporary = join(dirname(target), `.${basename(target)}.${randomHex(8)}.tmp`);
    await pipeline(text, createWriteStream(temporary, { flags: 'wx', mode: existing?.mode }));
    renameSync(temporary, target);
  } catch (cause) {
    if (isAgenttelError(cause)) throw cause;
    const message = `Cannot write ${target}: ${messageOf(cause)}. Check the path and its permissions.`;
    throw new AgenttelError('STORE_FAILED', message, { cause });
  } finally {
    if (temporary) rmSync(temporary, { recursive: true, force: true });
  }
}
