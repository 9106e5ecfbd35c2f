import { readFileSync } from 'node:fs';
import { messageOf } from '../errors.js';
import { checkMemory } from '../limits.js';
import { rowsOf } from '../text-file.js';
import { Expander } from '../trajectory/expander.js';
import type { Line } from '../trajectory/run.js';
import { warnOnce } from '../warn.js';
import { replaceFile } from './replace-file.js';
import { runText } from './run-text.js';

/** How many times its size a file takes of the heap: parsed, rewritten, and as text again. */
const HEAP_FACTOR = 10;
const CAUSE = 'a value turned out to be secret only after it was recorded';
const ADVICE = 'Name it under redact.paths to hide it from the start, or under redact.allow if it is no secret.';

/** Takes secrets out of a finished run. `isNeededFor` looks at the text of one line. */
export type Amendment = { runId: string; isNeededFor(row: string): boolean; apply(lines: Line[]): Line[] };

/** For a file that this process has just written, which needs none of the reader's checks. It never throws. */
export function amendFile(path: string, amendment: Amendment): void {
  try {
    const file = readFileSync(path);
    const rows = [...rowsOf(file)];
    if (!rows.some(({ bytes }) => amendment.isNeededFor(bytes.toString()))) return;
    checkMemory(file.length * HEAP_FACTOR);
    const expander = new Expander();
    const lines = rows.map(({ bytes }): Line => {
      const line = JSON.parse(bytes.toString());
      return line.type === 'step' ? (expander.expand(line) as Line) : line; // We wrote it.
    });
    replaceFile(path, runText(amendment.apply(lines), path), 'STORE_FAILED');
    warnOnce(
      'amended',
      `In run ${amendment.runId}, ${CAUSE}. It is out of the file now, but exported spans and logs may hold it. ${ADVICE}`,
    );
  } catch (error) {
    // The run was forgotten while it ran.
    if (Reflect.get(Object(error), 'code') === 'ENOENT') return;
    warnOnce(
      'not amended',
      `In run ${amendment.runId}, ${CAUSE}, and may still be there: ${messageOf(error)}. Delete the run. ${ADVICE}`,
    );
  }
}
