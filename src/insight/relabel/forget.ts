import { AgenttelError, messageOf } from '../../platform/errors.js';
import { shortPath } from '../../store/location.js';
import { knownOutputs, linesOf, resumeFile, rewrite, sourceOf } from './files.js';

/** Takes the rows of these runs out of every file that `relabel` wrote, and tells how many each held. */
export async function forgetInOutputs(
  runIds: Set<string>,
  { dryRun }: { dryRun: boolean },
): Promise<{ path: string; rows: number }[]> {
  const isForgotten = (line: string): boolean => runIds.has(sourceOf(line) ?? '');
  async function* kept(path: string): AsyncGenerator<string> {
    for await (const line of linesOf(path)) if (!isForgotten(line)) yield `${line}\n`;
  }
  const cleared: { path: string; rows: number }[] = [];
  const failures: string[] = [];
  for (const path of runIds.size > 0 ? [resumeFile(), ...(await knownOutputs())] : []) {
    try {
      let rows = 0;
      for await (const line of linesOf(path)) rows += Number(isForgotten(line));
      if (rows > 0 && !dryRun) await rewrite(path, kept(path));
      if (rows > 0) cleared.push({ path: shortPath(path), rows });
    } catch (error) {
      failures.push(`${shortPath(path)} may still hold rows of these runs: ${messageOf(error)}`);
    }
  }
  if (failures.length > 0) throw new AgenttelError('STORE_FAILED', failures.join('\n'));
  return cleared;
}
