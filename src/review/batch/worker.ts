import type { Loading } from '../../engine/replay/find-agent.js';
import { Halted } from '../../engine/replay/halted.js';
import type { Manner, Pass } from '../../engine/replay/pass.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { AgenttelError, type ErrorCode, messageOf } from '../../platform/errors.js';
import { ownFile } from '../../platform/own-file.js';
import { Contained } from './contained.js';
import type { Unreplayed } from './job.js';
import { inheritedFlags } from './run-command.js';

const MAIN = ownFile('review/batch/worker-main.js');
/** What a process gets on top of the timeout, to load the agent's code. */
export const LOADING_S = 10;

export type WorkerOrder = { recorded: Trajectory; loading: Loading; manner: Manner; settings: object };
export type WorkerMessage = { started: true } | { pass: Pass } | (Unreplayed & { code?: ErrorCode });

export type Launch = { cwd: string; env: NodeJS.ProcessEnv; stdin: 'inherit' | 'ignore' };

/** A child process for one pass over one run, and no more. All that it prints goes to our standard error. */
export class ReplayWorker {
  private readonly process: Contained;

  constructor({ cwd, env, stdin }: Launch) {
    this.process = new Contained([process.execPath, ...inheritedFlags(), MAIN], {
      stdio: [stdin, 2, 2, 'ipc'],
      // It keeps what a run's requests share as shared, where JSON would repeat each history.
      serialization: 'advanced',
      cwd,
      env,
    });
  }

  async replay(order: WorkerOrder, timeout: number | undefined): Promise<Pass> {
    const { child, ended } = this.process;
    let started = false;
    const answer = new Promise<Pass>((resolve, reject) => {
      child.on('message', (message: WorkerMessage) => {
        if ('pass' in message) resolve(message.pass);
        else if ('error' in message) reject(revived(message));
        else {
          started = true;
          this.process.limit(timeout);
        }
      });
      ended.then(
        (how) => reject(started ? halt(this.process, how, timeout) : notLoaded(this.process, how, order)),
        (cause) => reject(notStarted(cause)),
      );
      this.process.limit(timeout && timeout + LOADING_S);
      // A send fails only if the process is gone, which `ended` reports.
      if (child.connected) child.send(order, () => {});
    });
    return answer.finally(() => this.stop());
  }

  stop(): Promise<void> {
    return this.process.stop();
  }
}

export function halt({ timedOut }: Contained, how: string, timeout: number | undefined): Halted {
  return new Halted(
    timedOut
      ? `The replay did not end within ${timeout} s. If it needs longer, raise --timeout.`
      : `The replay crashed its process (${how}).`,
  );
}

function notLoaded({ timedOut }: Contained, how: string, { recorded }: WorkerOrder): AgenttelError {
  const cause = timedOut
    ? 'did not load in time. If it only needs longer, raise --timeout.'
    : `crashed its process as it loaded (${how}). Fix that, and replay again.`;
  return new AgenttelError('AGENT_NOT_FOUND', `The code of "${recorded.header.agent}" ${cause}`);
}

function notStarted(cause: unknown): AgenttelError {
  const message = `Cannot start a process to replay in: ${messageOf(cause)}. Try fewer --workers.`;
  return new AgenttelError('CANNOT_REPLAY', message, { cause });
}

function revived({ error, stack, code }: Unreplayed & { code?: ErrorCode }): Error {
  return code ? new AgenttelError(code, error) : Object.assign(new Error(error), { stack });
}
