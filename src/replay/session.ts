import { settings } from '../config/settings.js';
import { AgenttelError } from '../errors.js';
import { install } from '../intercept/install.js';
import { real } from '../intercept/real.js';
import { adoptRegion } from '../intercept/region.js';
import { ActiveRun } from '../record/active-run.js';
import { type AnyFunction, agents } from '../record/agent.js';
import { foundIn } from '../record/late-secrets.js';
import { drain, type Reader, runToEnd } from '../record/output.js';
import { outside, within } from '../record/scope.js';
import { watchForStrays } from '../record/strays.js';
import { newRunId } from '../store/run-id.js';
import type { AgentTraits } from '../telemetry/run-trace.js';
import { own } from '../trajectory/json.js';
import type { Line } from '../trajectory/run.js';
import { assemble, type Trajectory } from '../trajectory/trajectory.js';
import { serialise } from '../trajectory/writer.js';
import { decode } from '../values/decode.js';
import { AlteredWorld } from '../what-if/altered-world.js';
import { derivationOf, liveOf, type WhatIf } from '../what-if/options.js';
import { holdCredentials } from './credentials.js';
import { type Learned, RecordedWorld } from './recorded-world.js';

/** A replay in progress. It is itself recorded, in memory. */
export type Replay = { run: ActiveRun; world: RecordedWorld; result(): Trajectory };

export function checkReplayable({ header, end, notices, path }: Trajectory): void {
  if (header.imported?.lacks) {
    throw new AgenttelError(
      'CANNOT_REPLAY',
      `Run ${header.run_id} was imported, and ${header.imported.lacks}. It can still be shown and diffed.`,
    );
  }
  if (end.status !== 'incomplete') return;
  const cause =
    notices.find(({ kind }) => kind === 'cut_off')?.message ??
    `${path ?? header.run_id} has no end: the run is still going, its process was killed, or the file was cut off.`;
  const next = 'An incomplete run cannot be replayed. Read it with `agenttel show`, or record it again.';
  throw new AgenttelError('CANNOT_REPLAY', `${cause} ${next}`);
}

type Manner = Learned & { traits?: AgentTraits; whatIf?: WhatIf };

export function startReplay(recorded: Trajectory, { traits, whatIf, ...learned }: Manner = {}): Replay {
  checkReplayable(recorded);
  return outside(() => {
    const config = settings();
    install();
    const lines: Line[] = [];
    const world = whatIf ? new AlteredWorld(recorded, whatIf) : new RecordedWorld(recorded, learned);
    const { header, placeholders, setup } = recorded;
    const identity = { run_id: newRunId(real.now()), replay_of: header.replay_of ?? header.run_id };
    const derived = whatIf && derivationOf(whatIf, header.run_id, new real.Date().toISOString());
    const run = new ActiveRun(
      { ...header, ...identity, ...(derived && { derived }) },
      config,
      world,
      {
        write(more) {
          for (const line of more) lines.push(line);
        },
        close() {},
      },
      traits,
    );
    run.onEnd(holdCredentials(liveOf(whatIf)));
    if (placeholders.length > 0) run.note({ type: 'placeholders', values: placeholders });
    if (Object.keys(setup).length > 0) run.note({ type: 'setup', values: setup });
    const notice = adoptRegion(header);
    if (notice) run.notice(notice);
    return { run, world, result: () => assemble(lines) };
  });
}

/**
 * Runs the function on the recorded input, against the recorded answers. If ids had to be renamed, it runs once more,
 * silently: a generated id is new again, while a changed constant is not, and is drift. It also runs again if it
 * used a value before it knew it to be secret.
 */
export async function replayFunction(
  recorded: Trajectory,
  agentFn: AnyFunction,
  whatIf?: WhatIf,
  onStart?: (run: ActiveRun) => void,
): Promise<Trajectory> {
  if (whatIf) return (await replayOnce(recorded, agentFn, { whatIf }, onStart)).result();
  // Under a debugger, a second pass would stop at every breakpoint again.
  const debugging = process.execArgv.some((flag) => flag.startsWith('--inspect'));
  if (debugging) return (await replayOnce(recorded, agentFn, {}, onStart)).result();
  const again = (learned: Learned): Promise<Replay> =>
    replayOnce(recorded, agentFn, learned, (run) => {
      run.silent = true;
      onStart?.(run);
    });
  const naive = await replayOnce(recorded, agentFn, { constants: new Set() }, onStart);
  const secrets = missedSecrets(naive);
  const first = secrets ? await again({ constants: new Set(), secrets }) : naive;
  const { tried } = first.world.renames;
  if (tried.size === 0) return first.result();
  const second = await again({ constants: tried, secrets });
  return (second.world.renames.foundConstant ? second : first).result();
}

/** The secrets that the replay learned of late, if knowing them from the start could make a difference. */
function missedSecrets({ run, world, result }: Replay): string[] | undefined {
  const { late } = run.redactor;
  if (late.length === 0) return undefined;
  // A step that was answered as recorded holds only what the recording shows.
  const own = result().lines.filter((line) => line.type !== 'step' || line.answer || line.role === 'agent');
  return world.renames.guessed || foundIn([serialise(own)], late).size > 0 ? late : undefined;
}

async function replayOnce(
  recorded: Trajectory,
  agentFn: AnyFunction,
  manner: Manner,
  onStart?: (run: ActiveRun) => void,
): Promise<Replay> {
  const definition = agents.byWrapper.get(agentFn);
  const traits = (definition ?? agents.byName.get(recorded.header.agent))?.options;
  const replay = startReplay(recorded, { ...manner, traits });
  const { run } = replay;
  if (definition) watchForStrays(run, definition);
  else run.expects = recorded.header.agent;
  const args = recordedInput(replay);
  run.start();
  onStart?.(run);
  // However it ends, that is the outcome of the run.
  const outcome = new Promise((resolve) =>
    resolve(runToEnd(run, () => Reflect.apply(definition?.fn ?? agentFn, undefined, args), readerOf(replay))),
  );
  outcome.catch(() => {});
  await run.done;
  return replay;
}

/** The arguments, with each abort signal among them set to fire where it did. */
function recordedInput({ run, world }: Replay): unknown[] {
  let signals = 0;
  const input = decode(world.input, {
    signal() {
      const id = `abort${signals++}`;
      const controller = new AbortController();
      const reason = own(world.setup, id);
      const abort = (): void => within(run.scope, () => controller.abort(decode(reason)));
      if (reason !== undefined) run.post({ id, recorded: id, closed: false }, abort);
      return controller.signal;
    },
  });
  return Array.isArray(input) ? input : [];
}

/** Reads a streamed output as far as the recorded caller did. */
function readerOf({ world }: Replay): Reader {
  return (puller) => {
    if (world.order.count('cancel') === 0) return drain(puller);
    drain(puller, world.order.count('pull'));
    puller.cancel().catch(() => {});
  };
}
