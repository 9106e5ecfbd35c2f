import { settings } from '../src/config/settings.js';
import type { Attempts } from '../src/engine/replay/what-if/fault-sweep.js';
import { checkFault, type Live, usage, type WhatIf, whatIfIn } from '../src/engine/replay/what-if/options.js';
import type { Trajectory } from '../src/format/trajectory/trajectory.js';
import { AgenttelError, messageOf } from '../src/platform/errors.js';
import { inertJson } from '../src/platform/terminal.js';
import type { ReplayJob } from '../src/review/batch/job.js';
import { locate } from '../src/review/batch/locate.js';
import { type PoolOptions, replayInChildren } from '../src/review/batch/replay-in-children.js';
import { readFlagFile } from './flag-file.js';
import { wholeNumber } from './numbers.js';
import { print, progress } from './output.js';

export type WhatIfFlags = {
  set?: string[];
  fail?: string[];
  faults?: boolean;
  live?: string[];
  from?: string;
  model?: string;
  maxCost?: string;
  repeat?: string;
  step?: boolean;
  break?: string[];
};

/** A live model may think for minutes. */
const LIVE_TIMEOUT_S = 900;

export function whatIfOf(flags: WhatIfFlags & { update?: boolean }): WhatIf | undefined {
  if (flags.update && (flags.set || flags.fail))
    throw usage('A made-up answer or fault cannot become the baseline. Keep the run with --out in place of --update.');
  return whatIfIn({
    set: byStep('--set', flags.set, `'2={"status":"lost"}' or 2=@result.json`, jsonOf),
    fail: byStep('--fail', flags.fail, '2=timeout', checkFault),
    live: flags.live as Live[] | undefined, // Checked along with the run.
    from: wholeNumber('--from', flags.from),
    model: flags.model,
    maxCost: flags.maxCost === undefined ? undefined : dollars(flags.maxCost),
    step: flags.step,
    break: flags.break?.map((step) => wholeNumber('--break', step) ?? 0),
  });
}

function dollars(text: string): number {
  if (!/^\$?(\d+\.?\d*|\.\d+)$/.test(text)) throw usage(`--max-cost takes US dollars, as in 0.50, and not "${text}".`);
  return Number(text.replace('$', ''));
}

function byStep<T>(
  flag: string,
  given: string[] | undefined,
  example: string,
  parse: (text: string) => T,
): Record<number, T> | undefined {
  if (!given) return undefined;
  const values: Record<number, T> = {};
  for (const pair of given) {
    const [, step, text] = /^(\d+)=(.*)$/s.exec(pair) ?? [];
    if (text === undefined) throw usage(`${flag} takes a step and a value, as in ${flag} ${example}.`);
    if (Number(step) in values) throw usage(`${flag} names step ${step} twice. Give it one value.`);
    values[Number(step)] = parse(text);
  }
  return values;
}

function jsonOf(text: string): unknown {
  const file = text.startsWith('@') ? text.slice(1) : undefined;
  const json = file === undefined ? text : readFlagFile('--set', file);
  try {
    return JSON.parse(json);
  } catch (error) {
    const next = file === undefined ? ` Text needs double quotes, as in --set '2="Hello"'.` : '';
    throw usage(`${file ?? 'The value of --set'} cannot be read as JSON: ${messageOf(error)}.${next}`);
  }
}

/** `--faults` and `--repeat`, which replay one run many times. Gives the exit status. */
export async function replayMany(
  ref: string,
  job: ReplayJob,
  flags: WhatIfFlags,
  pool: PoolOptions,
  json: boolean,
): Promise<number> {
  const path = await locate(ref);
  if (typeof path !== 'string') throw new AgenttelError('CANNOT_REPLAY', path.error);
  const recorded = (await import('../src/format/trajectory/reader.js')).readTrajectory(path);
  const { faultsText, repeatsText } = await import('../src/engine/replay/what-if/text.js');
  const { replay, prices } = settings();
  const { run_id } = recorded.header;
  if (flags.faults) {
    const { sweepFaults, isHarmful } = await import('../src/engine/replay/what-if/fault-sweep.js');
    const faults = await sweepFaults(recorded, inChildren(path, job, pool), {
      safeToRepeat: replay?.['safe-to-repeat'],
    });
    print(json ? inertJson({ run_id, faults }) : faultsText(faults));
    return Number(faults.some(isHarmful));
  }
  const { repeatLive } = await import('../src/engine/replay/what-if/repeat.js');
  const attempts = inChildren(path, job, patient(pool, job));
  const repeats = await repeatLive(
    recorded,
    attempts,
    wholeNumber('--repeat', flags.repeat) ?? 1,
    job.whatIf ?? {},
    prices,
  );
  print(json ? inertJson({ run_id, ...repeats }) : repeatsText(repeats));
  return Number(repeats.stopped !== undefined || repeats.paths.some((one) => !one.recorded));
}

export function patient(pool: PoolOptions, { whatIf }: ReplayJob): PoolOptions {
  return whatIf?.live || whatIf?.step ? { ...pool, timeout: pool.timeout ?? LIVE_TIMEOUT_S } : pool;
}

function inChildren(path: string, job: ReplayJob, pool: PoolOptions): Attempts {
  return async (whatIfs) => {
    const { parseTrajectory } = await import('../src/format/trajectory/reader.js');
    let done = 0;
    const outcomes = await replayInChildren(
      whatIfs.map(() => path),
      (index) => ({ ...job, whatIf: whatIfs[index], include: ['runs'] }),
      { ...pool, onOutcome: () => progress(`Replayed ${++done} of ${whatIfs.length}`) },
    );
    progress('');
    return outcomes.map((outcome): Trajectory => {
      if ('error' in outcome) throw new AgenttelError('CANNOT_REPLAY', outcome.error);
      return parseTrajectory(outcome.runs?.after ?? '', path);
    });
  };
}
