import { AgenttelError } from '../../src/platform/errors.js';
import { inert } from '../../src/platform/terminal.js';
import { type Pulled, pullRun } from '../../src/store/pull.js';
import { print, printJson, reportError, tell } from '../output.js';

const VERBS = { pulled: 'Pulled to', renamed: 'Renamed to', unchanged: 'Already in' };

export async function pull(
  refs: string[],
  options: { name?: string; force?: boolean; json?: boolean },
): Promise<number> {
  if (options.name !== undefined && refs.length > 1)
    throw new AgenttelError('BAD_USAGE', '--name names one file, so give it one run.');
  const done: object[] = [];
  for (const ref of refs) {
    try {
      const pulled = await pullRun(ref, options);
      const { trajectory, path, outcome } = pulled;
      done.push({ run_id: trajectory.header.run_id, path, outcome });
      if (!options.json) print(inert(`${VERBS[outcome]} ${path}`));
      warnAbout(pulled);
    } catch (error) {
      reportError(error);
    }
  }
  if (options.json && done.length > 0) printJson(done);
  return done.length < refs.length ? 2 : 0;
}

function warnAbout({ trajectory: { header, end }, path }: Pulled): void {
  if (end.status === 'incomplete') tell(`agenttel: ${path} is incomplete, so it can be read but not replayed.`);
  if (header.redacted === false)
    tell(`agenttel: ${path} was recorded without redaction. Read it before you commit it.`);
}
