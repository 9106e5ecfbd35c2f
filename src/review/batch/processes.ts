import { settings, settingsToInherit } from '../../config/settings.js';
import type { Manner, Pass, Replayer } from '../../engine/replay/pass.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { unsealed } from '../../platform/context.js';
import { isAgenttelError } from '../../platform/errors.js';
import { KEY_VARIABLE, type ReplayJob } from './job.js';
import { replayCommand } from './replay-command.js';
import { type Launch, ReplayWorker } from './worker.js';

const DEFAULT_TIMEOUT_S = 60;

export type ProcessOptions = {
  /** Seconds for each run. The default is `replay.timeout` of the settings, or else 60. */
  timeout?: number;
  /** A person is at the replay, and may pause it for as long as they like. */
  untimed?: boolean;
  /** Lets the agent read this process's standard input. */
  stdin?: boolean;
  /** Something will be called for real. */
  live?: boolean;
};

/**
 * Gives every pass over a run a new process. That alone keeps all state apart: that of ES modules, CommonJS and native
 * add-ons, `globalThis`, `process.env` and whatever a package has patched. Each starts from the folder, variables and
 * settings that this process had when this object was made.
 */
export class Processes {
  /** How long the user lets starting code wait, if they have said. */
  readonly patience: number | undefined;
  private readonly timeout: number | undefined;
  private readonly launch: Launch;
  private readonly withheld: Record<string, string> = {};
  private readonly settings = structuredClone(settingsToInherit());
  private readonly spares: ReplayWorker[] = [];
  /** Code that does not start for one run will not for the next, and finding that out may have taken seconds. */
  private readonly failedStarts = new Map<string, Error>();

  constructor({ timeout, untimed, stdin, live }: ProcessOptions = {}) {
    const { [KEY_VARIABLE]: _, ...env } = process.env;
    this.patience = timeout ?? settings().replay?.timeout;
    this.timeout = untimed ? undefined : (this.patience ?? DEFAULT_TIMEOUT_S);
    this.launch = { cwd: process.cwd(), env, stdin: stdin ? 'inherit' : 'ignore' };
    // Node reads these certificates as it starts, which can take longer than all the rest of its start.
    if (!live && env.NODE_EXTRA_CA_CERTS) this.withheld.NODE_EXTRA_CA_CERTS = env.NODE_EXTRA_CA_CERTS;
  }

  /** Sees to it that so many workers are warming up. None has loaded any of the agent's code. */
  keepSpares(count: number): void {
    while (this.spares.length < count) this.spares.push(this.newWorker());
  }

  /** With a `command`, the run is of a program. */
  replayer(recorded: Trajectory, { module, command, header }: ReplayJob): Replayer {
    const { launch, timeout, patience } = this;
    const pass = (manner: Manner): Promise<Pass> =>
      command
        ? replayCommand(recorded, { command, header, launch, timeout, patience }, manner)
        : this.inWorker(recorded, module, manner);
    const { agent, program, module: noted } = recorded.header;
    const start = JSON.stringify([agent, program, noted, recorded.setup, module, command]);
    return {
      isolated: true,
      once: command !== undefined,
      pass: (manner) => unsealed(() => (manner.silent ? pass(manner) : this.unlessFailed(start, () => pass(manner)))),
    };
  }

  async close(): Promise<void> {
    await unsealed(() => Promise.all(this.spares.splice(0).map((spare) => spare.stop())));
  }

  private async unlessFailed(start: string, pass: () => Promise<Pass>): Promise<Pass> {
    try {
      const failure = this.failedStarts.get(start);
      if (failure) throw failure;
      return await pass();
    } catch (error) {
      if (isAgenttelError(error) && error.code === 'AGENT_NOT_FOUND') this.failedStarts.set(start, error);
      throw error;
    }
  }

  private inWorker(recorded: Trajectory, module: string | undefined, manner: Manner): Promise<Pass> {
    const worker = this.spares.shift() ?? this.newWorker();
    const variables = { ...this.withheld, ...manner.variables };
    const loading = { module, patience: this.patience };
    return worker.replay(
      { recorded, loading, manner: { ...manner, variables }, settings: this.settings },
      this.timeout,
    );
  }

  private newWorker(): ReplayWorker {
    const env = Object.entries(this.launch.env).filter(([name]) => !(name in this.withheld));
    return unsealed(() => new ReplayWorker({ ...this.launch, env: Object.fromEntries(env) }));
  }
}
