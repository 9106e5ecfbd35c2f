import { posix } from 'node:path';
import { settings } from '../../config/settings.js';
import { AgenttelError, isAgenttelError, messageOf } from '../../platform/errors.js';
import { parseS3Url } from '../location.js';
import { Bucket } from './bucket.js';

/** Uploads a file to `s3://bucket/key`, with the configured endpoint and encryption. */
export async function putObject(target: string, file: string): Promise<void> {
  const { bucket, key } = parseS3Url(target);
  if (key === '' || target.endsWith('/')) {
    throw new AgenttelError('BAD_USAGE', `${target} names no object. Add a name, as in s3://bucket/exports/runs.csv.`);
  }
  const { dir, base } = posix.parse(key);
  try {
    await new Bucket({ bucket, key: dir }, settings().s3).putFile(base, file);
  } catch (cause) {
    if (isAgenttelError(cause)) throw cause;
    throw new AgenttelError('STORE_FAILED', `Cannot read ${file}: ${messageOf(cause)}. Check the path.`, { cause });
  }
}
