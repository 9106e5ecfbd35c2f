import { isUtf8 } from 'node:buffer';
import { AgenttelError, messageOf } from '../src/platform/errors.js';
import { adviceFor, LIMITS } from '../src/platform/limits.js';
import { decodeText, readBytes, toUtf8 } from '../src/platform/text-file.js';

/** The text of a file that a flag names. One in an old code page is refused, since its values would be garbled. */
export function readFlagFile(flag: string, path: string): string {
  try {
    const bytes = toUtf8(readBytes(path, LIMITS.file), LIMITS.file);
    if (!isUtf8(bytes)) throw new RangeError('it is in an old code page; save it as UTF-8');
    return decodeText(bytes);
  } catch (cause) {
    const message = `Cannot read ${path}: ${messageOf(cause)}. ${adviceFor(cause, `Check ${flag}.`)}`;
    throw new AgenttelError('BAD_USAGE', message, { cause });
  }
}
