import { errorOf } from '../../../format/diff/step-findings.js';
import { assemble, type Trajectory } from '../../../format/trajectory/trajectory.js';
import { serialise } from '../../../format/trajectory/writer.js';
import { failsAnew, stepsKept } from '../losses.js';
import type { Replayer } from '../pass.js';

/** It passes for an address, a key or a name. */
const STAND_IN = 'http://unset.invalid';
/** As much of it as `JSON.parse` quotes in its error. */
const STAND_IN_START = STAND_IN.slice(0, 10);
/** A key may be part of a path, where an address would not do. */
const STAND_IN_KEY = 'unset0stand0in0key';
const KEY = /(^|_)(KEY|TOKEN|SECRET|PASSWORD)$/;
/** Variables for which code has no default. */
const ADDRESS_OR_KEY = /(^|_)(URL|URI|DSN|HOST|ENDPOINT|BASE|KEY|TOKEN|SECRET|PASSWORD|CREDENTIALS?)(_|$)/;
/** Code that checks its variables in turn only reads the next once the last is set. */
const MAX_ROUNDS = 4;
const MAX_SINGLES = 3;

/** How well a replay went. */
type Progress = {
  kept: number;
  unmatched: number;
  failed: boolean;
  undefineds: number;
  showsStandIn: boolean;
  ending: string;
};
type Trial = Progress & { unset: string[] };
type Attempt = (names: string[], value?: string) => Promise<Trial | undefined>;

/**
 * The unset variables that are to blame for a replay that went wrong. Its error may not say, and a crash of edited code
 * looks no different, so we try: they are to blame if the replay goes better with stand-ins for them.
 */
export async function neededVariables(
  recorded: Trajectory,
  replayed: Trajectory,
  unset: string[],
  { pass }: Replayer,
): Promise<string[] | undefined> {
  if (unset.length === 0) return undefined;
  const actual = progressOf(recorded, replayed);
  const whole = progressOf(recorded, recorded);
  const wentWrong = actual.failed || actual.kept !== whole.kept || actual.undefineds > whole.undefineds;
  if (!wentWrong && !mayLackKey(recorded, actual, unset)) return undefined;

  const attempt: Attempt = (names, value) =>
    pass({ silent: true, variables: Object.fromEntries(names.map((name) => [name, value ?? standInFor(name)])) }).then(
      ({ lines, unset: { byApp } }) => ({ ...progressOf(recorded, assemble(lines)), unset: byApp }),
      // The code does not even start with these.
      () => undefined,
    );
  const { names, trial } = await tryTogether(unset, actual, attempt);
  if (trial?.ending === actual.ending) return undefined;
  // Some of them are optional, and a stand-in for one of those may have spoilt the trial.
  for (const name of names.length > 1 ? likeliestFirst(unset).slice(0, MAX_SINGLES) : []) {
    if (await areToBlame([name], await attempt([name]), actual, attempt)) return [name];
  }
  return (await areToBlame(names, trial, actual, attempt)) ? names : undefined;
}

/** `JSON.stringify` drops a key that is undefined, so the request only looks edited. */
function mayLackKey({ placeholders }: Trajectory, { unmatched }: Progress, unset: string[]): boolean {
  const sentSecret = placeholders.some(({ origin, check }) => origin === 'agent' && check === undefined);
  return unmatched > 0 && sentSecret && unset.some((name) => KEY.test(name));
}

function standInFor(name: string): string {
  return KEY.test(name) ? STAND_IN_KEY : STAND_IN;
}

async function tryTogether(
  unset: string[],
  actual: Progress,
  attempt: Attempt,
): Promise<{ names: string[]; trial?: Trial }> {
  let names = unset;
  for (let round = 1; ; round++) {
    const trial = await attempt(names);
    if (!trial?.unset.length || isBetter(trial, actual) || round === MAX_ROUNDS) return { names, trial };
    names = [...names, ...trial.unset];
  }
}

/** A stand-in also lifts a limit, as in `Number(process.env.MAX_TURNS ?? 2)`, where it is the default that changed. */
async function areToBlame(
  names: string[],
  trial: Trial | undefined,
  actual: Progress,
  attempt: Attempt,
): Promise<boolean> {
  if (!trial || !isBetter(trial, actual)) return false;
  if (trial.showsStandIn || names.some((name) => ADDRESS_OR_KEY.test(name))) return true;
  const withNumber = actual.failed ? await attempt(names, '1') : undefined;
  return withNumber !== undefined && isBetter(withNumber, actual);
}

function isBetter(trial: Progress, actual: Progress): boolean {
  if (trial.kept !== actual.kept) return trial.kept > actual.kept;
  if (trial.unmatched < actual.unmatched && trial.failed === actual.failed) return true;
  return (actual.failed && !trial.failed) || (trial.showsStandIn && trial.undefineds < actual.undefineds);
}

function progressOf(recorded: Trajectory, replayed: Trajectory): Progress {
  const { lines, end } = replayed;
  const steps = serialise(lines.filter(({ type }) => type === 'step'));
  const outcome = JSON.stringify([end.status, end.output, errorOf(end.error, false)]);
  const text = steps + outcome;
  const kept = stepsKept(recorded, replayed);
  const undefineds = text.match(/(?<!"\$type":")undefined/g)?.length ?? 0;
  const unmatched = replayed.steps.filter(({ answer }) => answer === 'nearest' || answer === 'missing').length;
  return {
    kept,
    unmatched,
    failed: failsAnew(recorded, replayed),
    undefineds,
    showsStandIn: text.includes(STAND_IN_START),
    ending: `${kept} ${unmatched} ${undefineds} ${outcome}`,
  };
}

/** The last to be read is the nearest to what went wrong. */
function likeliestFirst(names: string[]): string[] {
  return names.toReversed().sort((a, b) => Number(ADDRESS_OR_KEY.test(b)) - Number(ADDRESS_OR_KEY.test(a)));
}
