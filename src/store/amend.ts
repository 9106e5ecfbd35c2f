import { existsSync, readFileSync } from 'node:fs';
import { Expander } from '../format/trajectory/expander.js';
import type { Line } from '../format/trajectory/run.js';
import { messageOf } from '../platform/errors.js';
import { checkMemory } from '../platform/limits.js';
import { rowsOf } from '../platform/text-file.js';
import { warnOnce } from '../platform/warn.js';
import { replaceFile } from './replace-file.js';
import { runText } from './run-text.js';

/** How many times its size a file takes of the heap: parsed, rewritten, and as text again. */
const HEAP_FACTOR = 10;
const ADVICE = 'Name it under redact.paths to hide it from the start, or under redact.allow if it is no secret.';

/** A change to a finished run. `plan` looks at the text of its lines, and gives nothing if none is needed. */
export type Amendment = { runId: string; plan(rows: Iterable<string>): Plan | undefined };
type Plan = { hidesSecrets: boolean; apply(lines: Line[]): Line[] };

/** For a file that this process has just written, which needs none of the reader's checks. It never throws. */
export function amendFile(path: string, { runId, plan }: Amendment): void {
  const late = `In run ${runId}, a value turned out to be secret only after it was recorded`;
  let planned: Plan | undefined;
  try {
    const file = readFileSync(path);
    planned = plan(textsOf(file));
    if (!planned) return;
    checkMemory(file.length * HEAP_FACTOR);
    replaceFile(path, runText(planned.apply(linesOf(file)), path), 'STORE_FAILED');
    if (planned.hidesSecrets)
      warnOnce('amended', `${late}. It is out of the file now, but exported spans and logs may hold it. ${ADVICE}`);
  } catch (error) {
    // With no file, the run was forgotten while it ran.
    if (planned?.hidesSecrets === false || !existsSync(path)) return;
    warnOnce('not amended', `${late}, and may still be there: ${messageOf(error)}. Delete the run. ${ADVICE}`);
  }
}

function* textsOf(file: Buffer): Generator<string> {
  for (const { bytes } of rowsOf(file)) yield bytes.toString();
}

function linesOf(file: Buffer): Line[] {
  const expander = new Expander();
  return Array.from(textsOf(file), (text): Line => {
    const line = JSON.parse(text);
    return line.type === 'step' ? (expander.expand(line) as Line) : line; // We wrote it.
  });
}
