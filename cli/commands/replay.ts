import { settings } from '../../src/config/settings.js';
import { isDebugged } from '../../src/engine/replay/pass.js';
import { AgenttelError, isAgenttelError } from '../../src/platform/errors.js';
import { KEY_VARIABLE, type ReplayJob } from '../../src/review/batch/job.js';
import type { PoolOptions } from '../../src/review/batch/replay-in-children.js';
import { parseShard, shardOf } from '../../src/review/batch/shard.js';
import { closingText } from '../../src/review/reports/plain.js';
import { countOf, exitStatusOf, failuresIn, type Report } from '../../src/review/reports/report.js';
import { nameOf, namesFolder, runFiles, runFolders } from '../../src/store/folder.js';
import { isUrl, shortPath } from '../../src/store/location.js';
import { readDamaged } from '../../src/store/summary.js';
import { adviceOn } from '../advice.js';
import { ownCommand } from '../child.js';
import { seconds, wholeNumber } from '../numbers.js';
import { print, reportError, tell } from '../output.js';
import { replayRuns } from '../replay-runs.js';
import { needsRuns, type Outlets, outletsOf, printReport, type ReportFlags, saveReports } from '../reports.js';
import { patient, replayMany, type WhatIfFlags, whatIfOf } from '../what-if.js';

/** What `git bisect run` takes as "this commit cannot be tested", and as "stop". */
const BISECT = { skip: 125, abort: 128 };

type Options = Omit<ReplayJob, 'include' | 'whatIf'> &
  WhatIfFlags &
  ReportFlags & {
    refs: string[];
    all?: boolean;
    watch?: boolean;
    shard?: string;
    workers?: string;
    timeout?: string;
    bisect?: boolean;
  };

export async function replay(options: Options): Promise<number> {
  delete process.env[KEY_VARIABLE];
  if (options.force && !options.update)
    throw new AgenttelError('BAD_USAGE', '--force only goes with --update. Add that, or leave it out.');
  if (options.watch) return watch(options);
  if (options.faults || options.repeat !== undefined) return many(options);
  if (!options.bisect) return exitStatusOf(await replayAndReport(options));
  try {
    const report = await replayAndReport(options);
    return failuresIn(report).length > 0 ? 1 : countOf(report, 'error') > 0 ? BISECT.skip : 0;
  } catch (error) {
    reportError(error);
    return isAgenttelError(error) && error.code === 'BAD_USAGE' ? BISECT.abort : BISECT.skip;
  }
}

async function replayAndReport(options: Options): Promise<Report> {
  const outlets = outletsOf(options);
  const pool = poolOf(options);
  const refs = refsOf(options);
  const job = jobOf(options, outlets);
  const { set, fail, from, maxCost, step, break: stops } = job.whatIf ?? {};
  if ((set ?? fail ?? from ?? maxCost ?? step ?? stops) !== undefined)
    onlyRun(refs, '--set, --fail, --from, --max-cost, --step and --break are');
  const live = outlets.format === 'text';
  // Only a process boundary can stop a run that spins, or keep all that an agent prints out of standard output.
  const oneByName = options.refs.length === 1 && refs[0] === options.refs[0];
  const here = Boolean(stops) || (live && pool.timeout === undefined && (oneByName || Boolean(step) || isDebugged()));

  const { outcomes, entries } = await replayRuns(refs, job, { ...patient(pool, job), here, live });
  const report: Report = { of: 'replay', entries, shard: options.shard?.trim() };
  if (live) {
    print(...closingText(report));
    const advice = options.bisect ? undefined : adviceOn(outcomes, job);
    if (advice) tell(advice);
  } else {
    await printReport(report, outlets);
    for (const line of closingText(report).filter(Boolean)) tell(line);
  }
  await saveReports(report, outlets);
  return report;
}

function many(options: Options): Promise<number> {
  const outlets = outletsOf(options);
  const job = jobOf(options, outlets);
  const flag = options.faults ? '--faults' : '--repeat';
  const { set, fail, live, from, model, maxCost, repeat, step, out, update, bisect, report } = options;
  const others = {
    step,
    break: options.break,
    out,
    update,
    bisect,
    report,
    ...(options.faults && { set, fail, live, from, model, 'max-cost': maxCost, repeat }),
  };
  const clash = Object.entries(others).find(([, value]) => value !== undefined)?.[0];
  if (clash)
    throw new AgenttelError('BAD_USAGE', `${flag} replays the run many times, and does not go with --${clash}.`);
  if (outlets.format !== 'text' && outlets.format !== 'json')
    throw new AgenttelError('BAD_USAGE', `${flag} prints text or JSON. Leave out --format ${outlets.format}.`);
  return replayMany(onlyRun(refsOf(options), `${flag} is`), job, options, poolOf(options), outlets.format === 'json');
}

function onlyRun([ref, ...more]: string[], flags: string): string {
  if (ref === undefined || more.length > 0)
    throw new AgenttelError('BAD_USAGE', `${flags} for one run. Name just one.`);
  return ref;
}

function poolOf({ workers, timeout }: Options): PoolOptions {
  return { workers: wholeNumber('--workers', workers), timeout: seconds('--timeout', timeout) };
}

function jobOf(options: Options, outlets: Outlets): ReplayJob {
  const { module, command, header, out, update, force, strict } = options;
  return {
    module,
    command,
    header,
    out,
    update,
    force,
    strict,
    whatIf: whatIfOf(options),
    include: needsRuns(outlets) ? ['runs'] : [],
  };
}

function refsOf({ refs, all, out, shard }: Options): string[] {
  // Bad settings are reported once, here, and not for each run.
  settings();
  const part = shard === undefined ? undefined : parseShard(shard);
  if (Boolean(all) === refs.length > 0) {
    throw new AgenttelError(
      'BAD_USAGE',
      `${all ? 'Give runs or --all, not both' : 'No run was named'}. Try \`agenttel replay latest\` or \`agenttel replay --all\`.`,
    );
  }

  const expanded = all ? runsIn(runFolders()) : refs.flatMap((ref) => (namesFolder(ref) ? runsIn([ref]) : [ref]));
  if (out !== undefined && expanded.length > 1)
    throw new AgenttelError('BAD_USAGE', '--out writes one file, so give it one run.');
  return part ? shardOf(expanded, part) : expanded;
}

/** A run that is in the store and also committed is replayed once. */
function runsIn(folders: string[]): string[] {
  const [first = [], ...others] = folders.map(runFiles);
  const names = new Set(others.length > 0 ? first.map(nameOf) : []);
  const files = [
    ...new Set([...first, ...others.flat().filter((path) => !names.has(readDamaged(path).header.run_id))]),
  ];
  if (files.length > 0) return files.map(shortPath);
  const { store = '' } = settings();
  const next = isUrl(store)
    ? `Name a run of ${store}, or copy it here with \`agenttel pull <run>\`.`
    : 'Record one by calling a function wrapped in agent().';
  throw new AgenttelError(
    'RUN_NOT_FOUND',
    `There are no runs to replay in ${folders.map(shortPath).join(' or ')}. ${next}`,
  );
}

async function watch(options: Options): Promise<number> {
  refsOf(options);
  const outputs = [...outletsOf(options).files.map(({ path }) => path), ...(options.out ? [options.out] : [])];
  return (await import('../watch.js')).watch(again({ ...options, watch: false }), outputs);
}

/** The same replay as a command. */
function again({ refs, command = [], ...flags }: Options): string[] {
  const words = Object.entries(flags).flatMap(([name, values]) => {
    const flag = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    if (values === false && name === 'strict') return ['--no-strict'];
    return [values].flat().flatMap((value) => (value === true ? [flag] : value ? [`${flag}=${value}`] : []));
  });
  return ownCommand('replay', ...refs, ...words, ...(command.length > 0 ? ['--', ...command] : []));
}
