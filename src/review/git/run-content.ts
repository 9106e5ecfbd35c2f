import { AgenttelError, messageOf } from '../../platform/errors.js';
import { decodeText } from '../../platform/text-file.js';

/**
 * The text of a run file as agenttel writes it, whatever a checkout or an editor made of it: no byte-order mark,
 * blank line, CRLF or compression.
 */
export function normalText(bytes: Uint8Array, path: string): string {
  try {
    const rows = decodeText(bytes).split(/\r\n?|\n/);
    return rows.map((row) => row.trim() && `${row.trim()}\n`).join('');
  } catch (cause) {
    const message = `Cannot read ${path}: ${messageOf(cause)}. Restore the file from version control or the store.`;
    throw new AgenttelError('BAD_TRAJECTORY', message, { cause });
  }
}
