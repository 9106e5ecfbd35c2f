import type { IndexOptions } from '../src/insight/analytics/index/open.js';
import { count } from '../src/platform/terminal.js';
import { progress, tell } from './output.js';

/** Shows progress while `work` updates the index. `status` is 2 if a file had to be left out. */
export async function indexing<Result>(
  work: (options: IndexOptions) => Promise<Result>,
): Promise<{ result: Result; status: number }> {
  const problems: string[] = [];
  const result = await work({
    onProgress: (done, total) => progress(`Indexing ${done.toLocaleString('en-US')} of ${count(total, 'run')}`),
    onProblem: (problem) => problems.push(problem),
  }).finally(() => progress(''));
  for (const problem of problems) tell(`agenttel: ${problem}`);
  if (problems.length > 0) tell(`The figures leave out ${count(problems.length, 'file')} that could not be read.`);
  return { result, status: problems.length > 0 ? 2 : 0 };
}
