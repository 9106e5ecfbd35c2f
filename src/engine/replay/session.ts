import { settings } from '../../config/settings.js';
import type { Line } from '../../format/trajectory/run.js';
import { assemble, type Trajectory } from '../../format/trajectory/trajectory.js';
import { serialise } from '../../format/trajectory/writer.js';
import { decode } from '../../format/values/decode.js';
import { outside, sealedFor } from '../../platform/context.js';
import { own } from '../../platform/json.js';
import { real } from '../../platform/real.js';
import { newRunId } from '../../store/run-id.js';
import { adoptRegion } from '../boundaries/clock/region.js';
import { install } from '../boundaries/install.js';
import { ActiveRun } from '../record/active-run.js';
import { type AnyFunction, agents } from '../record/agent.js';
import { foundIn } from '../record/late-secrets.js';
import { drain, type Reader, runToEnd } from '../record/output.js';
import type { AgentTraits } from '../record/run-trace.js';
import { within } from '../record/scope.js';
import { watchForStrays } from '../record/strays.js';
import { holdCredentials } from './credentials.js';
import type { Manner, Pass } from './pass.js';
import { RecordedWorld } from './recorded-world.js';
import { checkReplayable } from './replayable.js';
import { AlteredWorld } from './what-if/altered-world.js';
import { derivationOf, liveOf } from './what-if/options.js';

/** A replay in progress. It is itself recorded, in memory. */
export type Replay = { run: ActiveRun; world: RecordedWorld; result(): Trajectory };

export function startReplay(
  recorded: Trajectory,
  { whatIf, constants, secrets }: Manner = {},
  traits?: AgentTraits,
): Replay {
  checkReplayable(recorded);
  return outside(() => {
    const config = settings();
    install();
    const lines: Line[] = [];
    const world = whatIf ? new AlteredWorld(recorded, whatIf) : new RecordedWorld(recorded, { constants, secrets });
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

/** Runs the function once on the recorded input, against the recorded answers. */
export async function replayFunction(
  recorded: Trajectory,
  agentFn: AnyFunction,
  manner: Manner,
  onStart?: (run: ActiveRun) => void,
): Promise<Omit<Pass, 'unset'>> {
  const definition = agents.byWrapper.get(agentFn);
  const replay = startReplay(recorded, manner, (definition ?? agents.byName.get(recorded.header.agent))?.options);
  const { run, world } = replay;
  if (definition) watchForStrays(run, definition);
  else run.expects = recorded.header.agent;
  run.silent = manner.silent ?? false;
  // Reviving the input and storing the output call code of the app, and our caller may be in no replay.
  const outcome = sealedFor(run, () => {
    const args = recordedInput(replay);
    run.start();
    onStart?.(run);
    // However it ends, that is the outcome of the run.
    return new Promise((resolve) =>
      resolve(runToEnd(run, () => Reflect.apply(definition?.fn ?? agentFn, undefined, args), readerOf(replay))),
    );
  });
  outcome.catch(() => {});
  await run.done;
  return {
    lines: replay.result().lines,
    settings: settings(),
    renamed: world.renames.tried,
    foundConstant: world.renames.foundConstant,
    lateSecrets: missedSecrets(replay),
  };
}

/** The secrets that the replay learned of late, if knowing them from the start could make a difference. */
function missedSecrets({ run, world, result }: Replay): string[] | undefined {
  const { late } = run.redactor;
  if (late.length === 0) return undefined;
  // A step that was answered as recorded holds only what the recording shows.
  const own = result().lines.filter((line) => line.type !== 'step' || line.answer || line.role === 'agent');
  return world.renames.guessed || foundIn([serialise(own)], late).size > 0 ? late : undefined;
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
