import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { AgenttelError, isAgenttelError } from '../errors.js';
import { readTrajectory } from '../trajectory/reader.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import { nameOf, RUN_FILE, runFiles, runFolders } from './folder.js';
import { shortPath } from './location.js';
import { readSummary, type Summary } from './summary.js';

const MAX_LISTED = 5;

export { shortPath };

/** Newest first. A run that is in several folders counts once, where it is found first. */
export function listRuns(folders: string[] = runFolders()): { runs: Summary[]; problems: AgenttelError[] } {
  const runs = new Map<string, Summary>();
  const problems: AgenttelError[] = [];
  for (const folder of folders) {
    const earlier = new Set([...runs.values()].map(({ header }) => header.run_id));
    for (const path of runFiles(folder)) {
      try {
        const summary = readSummary(shortPath(path));
        if (!earlier.has(summary.header.run_id)) runs.set(path, summary);
      } catch (error) {
        if (!isAgenttelError(error)) throw error;
        problems.push(error);
      }
    }
  }
  const keyOf = ({ header }: Summary): string => `${new Date(header.started_at).toISOString()} ${header.run_id}`;
  return { runs: [...runs.values()].sort((a, b) => (keyOf(a) < keyOf(b) ? 1 : -1)), problems };
}

/** Finds a run by its id, a unique prefix of one, its file's name, `latest`, or a path. */
export async function findRun(ref: string): Promise<Trajectory> {
  return readTrajectory(shortPath(locate(ref)));
}

function locate(ref: string): string {
  if (typeof ref !== 'string' || ref.trim() === '') throw notFound('No run was named.');
  const stats = ref === 'latest' || ref.includes('\0') ? undefined : statSync(ref, { throwIfNoEntry: false });
  if (stats && !stats.isDirectory()) return resolve(ref);
  if (RUN_FILE.test(ref) || ref.includes('/') || ref.includes('\\')) {
    throw notFound(stats ? `${ref} is a folder, not a run.` : `There is no file ${ref}.`);
  }
  const folders = runFolders();
  const places = folders.map(shortPath).join(' or ');
  if (ref === 'latest') return latest(places);

  const files = folders.map(runFiles);
  const exact = files.map((paths) => paths.filter((path) => nameOf(path) === ref)).find((paths) => paths.length > 0);
  if (exact) return only(ref, exact);
  // A file may have any name, so ids are looked for inside too. A damaged file is still found by its name.
  const { runs } = listRuns(folders);
  const byId = runs.filter(({ header }) => header.run_id === ref);
  const byPrefix = runs.filter(({ header }) => header.run_id.startsWith(ref));
  const matches = (byId.length > 0 ? byId : byPrefix).map(({ path }) => resolve(path));
  const named = byId.length > 0 ? [] : files.flat().filter((path) => nameOf(path).startsWith(ref));
  const all = [...matches, ...named.filter((path) => !matches.some((match) => nameOf(match) === nameOf(path)))];
  if (all.length === 0) throw notFound(`No run "${ref}" is in ${places}.`);
  return only(ref, all);
}

function latest(places: string): string {
  const { runs, problems } = listRuns();
  // A damaged file may be the latest, and an older run in its place would mislead.
  const [newest] = runFolders()
    .flatMap(runFiles)
    .filter((path) => /^\d{8}-/.test(nameOf(path)))
    .sort((a, b) => (nameOf(a) < nameOf(b) ? 1 : -1));
  if (newest && problems.length > 0 && nameOf(newest) > (runs[0]?.header.run_id ?? '')) return newest;
  if (runs[0]) return resolve(runs[0].path);
  throw (
    problems[0] ??
    new AgenttelError(
      'RUN_NOT_FOUND',
      `There are no runs in ${places}. Record one by calling a function wrapped in agent().`,
    )
  );
}

function only(ref: string, paths: string[]): string {
  if (paths.length === 1 && paths[0]) return paths[0];
  const listed = paths.slice(0, MAX_LISTED).map((path) => `\n  ${shortPath(path)}`);
  const more = paths.length > MAX_LISTED ? `\n  and ${paths.length - MAX_LISTED} more` : '';
  throw new AgenttelError(
    'RUN_NOT_FOUND',
    `"${ref}" is ambiguous: it matches ${paths.length} runs.${listed.join('')}${more}\nGive more of the id, or the file's path.`,
  );
}

function notFound(cause: string): AgenttelError {
  return new AgenttelError('RUN_NOT_FOUND', `${cause} \`agenttel list\` shows the runs that there are.`);
}
