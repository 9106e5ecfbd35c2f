import { diffWithSettings } from '../../src/diff/diff.js';
import { formatText } from '../../src/diff/formats/text.js';
import { findRun } from '../../src/store/find.js';
import { paint, print, printJson } from '../output.js';

export type FormatOptions = { format?: string; json?: boolean };

export async function diff(a: string, b: string, { format, json }: FormatOptions): Promise<number> {
  const [before, after] = [await findRun(a), await findRun(b)];
  const result = diffWithSettings(before, after);
  if (json || format === 'json') printJson(result);
  else print(formatText(result, `${before.header.run_id} → ${after.header.run_id}`, paint));
  return result.verdict === 'drift' ? 1 : 0;
}
