import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { settings } from '../../src/config/settings.js';
import { AgenttelError } from '../../src/errors.js';
import { shortPath } from '../../src/store/find.js';
import { nameOf, runFiles, runFolders } from '../../src/store/folder.js';
import { inertJson } from '../../src/terminal.js';
import { ownCommand, runCommand } from '../child.js';
import { print, printJson } from '../output.js';
import { type ReplayJob, replayRuns } from '../replay-runs.js';
import { viaFile } from '../scratch.js';
import type { FormatOptions } from './diff.js';

/** Tells a child process where to leave the JSON report. */
const REPORT_VARIABLE = 'AGENTTEL_REPORT_TO';

type Options = ReplayJob & FormatOptions & { refs: string[]; all?: boolean; watch?: boolean };

export async function replay(options: Options): Promise<number> {
  const json = options.json === true || options.format === 'json';
  const refs = refsOf(options);
  if (options.watch) return (await import('../watch.js')).watch(again({ ...options, watch: false }), options.out);

  const reportTo = process.env[REPORT_VARIABLE];
  // Only a process boundary keeps all that the agent prints out of our standard output.
  if (json && !reportTo && options.command.length === 0) {
    const produce = (path: string): Promise<number> =>
      runCommand(again(options), { stdio: [0, 2, 2], env: { ...process.env, [REPORT_VARIABLE]: path } });
    const { status, result } = await viaFile(produce, (path) => readFileSync(path, 'utf8'));
    if (result !== undefined) print(result);
    return result === undefined ? 2 : status;
  }
  const { status, reports } = await replayRuns(refs, options, json);
  if (reportTo && reports.length > 0) writeFileSync(reportTo, inertJson(reports));
  else if (json && reports.length > 0) printJson(reports);
  return status;
}

function refsOf({ refs, all, out }: Options): string[] {
  settings();
  if (Boolean(all) === refs.length > 0) {
    throw new AgenttelError(
      'BAD_USAGE',
      `${all ? 'Give runs or --all, not both' : 'No run was named'}. Try \`agenttel replay latest\` or \`agenttel replay --all\`.`,
    );
  }
  const isFolder = (ref: string): boolean =>
    ref !== 'latest' && (statSync(ref, { throwIfNoEntry: false })?.isDirectory() ?? false);
  const expanded = all ? runsIn(runFolders()) : refs.flatMap((ref) => (isFolder(ref) ? runsIn([ref]) : [ref]));
  if (out !== undefined && expanded.length > 1)
    throw new AgenttelError('BAD_USAGE', '--out writes one file, so give it one run.');
  return expanded;
}

/** A run that is in the store and also committed is replayed once. */
function runsIn(folders: string[]): string[] {
  const [first = [], ...others] = folders.map(runFiles);
  const names = new Set(first.map(nameOf));
  const files = [...new Set([...first, ...others.flat().filter((path) => !names.has(nameOf(path)))])];
  if (files.length > 0) return files.map(shortPath);
  throw new AgenttelError(
    'RUN_NOT_FOUND',
    `There are no runs to replay in ${folders.map(shortPath).join(' or ')}. Record one by calling a function wrapped in agent().`,
  );
}

/** The same replay as a command. */
function again({ refs, command, header = [], cwd: _, ...flags }: Options & { cwd?: string }): string[] {
  const words = Object.entries(flags).flatMap(([name, value]) =>
    value === true ? [`--${name}`] : value ? [`--${name}=${value}`] : [],
  );
  return ownCommand(
    'replay',
    ...refs,
    ...words,
    ...header.map((line) => `--header=${line}`),
    ...(command.length > 0 ? ['--', ...command] : []),
  );
}
