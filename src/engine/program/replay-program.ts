import { writeFileSync } from 'node:fs';
import { readTrajectory } from '../../format/trajectory/reader.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { outside, unsealed } from '../../platform/context.js';
import { escapeRegExp } from '../../platform/patterns.js';
import { writeRun } from '../../store/folder.js';
import { inputOf } from '../replay/real-values.js';
import { sealProcess } from '../replay/sealed-process.js';
import { type Replay, startReplay } from '../replay/session.js';
import { watchUnset } from '../replay/unset-variables.js';
import type { Progress, ReplayRequest } from './environment.js';
import { expectToListen, replayServer } from './replay-server.js';
import { followScript } from './script.js';

/** Replays a run in the process of the user's program, before any of its code has loaded. */
export function replayProgram({ run, result, progress, headers, patience, whatIf }: ReplayRequest): void {
  const recorded = readTrajectory(run);
  sealProcess(whatIf);
  const variables = watchUnset();
  const report = (state: Omit<Progress, 'unset'>): void =>
    unsealed(() => writeFileSync(progress, JSON.stringify({ ...state, unset: variables.seen() })));
  const start = (): Replay => {
    report({ started: true });
    return startReplay(recorded, { whatIf });
  };
  const save = (replay: Replay): void => {
    report({ started: true });
    outside(() => writeRun(result, replay.result().lines));
  };
  if (recorded.header.program === 'server') {
    const onListening = expectToListen(patience, (problem) => report({ started: false, problem }));
    replayServer(inputOf(recorded, whatIf), headers, { onListening, start, save });
  } else replayScript(recorded, start(), save);
}

function replayScript(recorded: Trajectory, replay: Replay, save: (replay: Replay) => void): void {
  const { run } = replay;
  const input = run.world.align(run.store(process.argv.slice(2), 'agent', 'the arguments'), recorded.header.input);
  // The program gets the recorded arguments, unless the command gives others. A redacted one is its placeholder.
  if (
    process.argv.length === 2 ||
    JSON.stringify(input) === JSON.stringify(recorded.header.input) ||
    sameButRedacted(recorded)
  ) {
    process.argv.splice(2, Number.POSITIVE_INFINITY, ...replay.world.input.map(String));
  } else if (Array.isArray(input)) {
    run.header.input = input;
  }
  run.start();
  followScript(run, () => save(replay));
  // A replay that was stopped has nothing left to answer the program with.
  run.done.then(() => process.exit(1));
}

/** Whether the arguments are the recorded ones as they were before redaction, as far as that can be told. */
function sameButRedacted({ header, placeholders }: Trajectory): boolean {
  const given = process.argv.slice(2);
  const fits = (recorded: string, index: number): boolean => {
    const parts = placeholders.reduce((pieces, { text }) => pieces.flatMap((piece) => piece.split(text)), [recorded]);
    return new RegExp(`^${parts.map(escapeRegExp).join('.+')}$`, 's').test(given[index] ?? '');
  };
  return given.length === header.input.length && header.input.map(String).every(fits);
}
