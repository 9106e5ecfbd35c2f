import { type ChildProcess, spawn } from 'node:child_process';
import { AgenttelError } from '../errors.js';
import { real } from '../intercept/real.js';
import { ownFile } from '../own-file.js';
import { KEY_VARIABLE, type Order, type Outcome } from './job.js';
import { inheritedFlags } from './run-command.js';

const MAIN = ownFile('batch/worker-main.js');
const GROUPS = process.platform !== 'win32';
const MAX_DELAY_MS = 2 ** 31 - 1;
/** With no core to spare, the collector's helper threads and the compiler's inlining cost more time than they save. */
const CROWDED_FLAGS = ['--single-threaded-gc', '--no-turbo-inlining'];

/** Why a worker gave no outcome. `crashed` is how its process ended. */
type Halt = { crashed: string } | { timedOut: true };

/** `crowded` is set where the workers take up every core. */
export type Launch = { stdin: 'inherit' | 'ignore'; crowded: boolean };

/** A child process that replays one run after another. All that it prints goes to our standard error. */
export class ReplayWorker {
  private readonly child: ChildProcess;
  private readonly ended: Promise<Halt>;
  alive = true;
  used = false;

  constructor({ stdin, crowded }: Launch) {
    const { [KEY_VARIABLE]: _, ...env } = process.env;
    const flags = [...inheritedFlags(), ...(crowded ? CROWDED_FLAGS : [])];
    // In a group of its own, so that a program which it starts is stopped with it.
    this.child = spawn(process.execPath, [...flags, MAIN, String(process.pid)], {
      stdio: [stdin, 2, 2, 'ipc'],
      detached: GROUPS,
      env,
    });
    this.ended = new Promise<Halt>((resolve, reject) => {
      this.child.once('exit', (code, signal) => resolve({ crashed: signal ?? `exit status ${code}` }));
      this.child.on('error', (cause) => {
        const message = `Cannot start a process to replay in: ${cause.message}. Try fewer --workers.`;
        reject(new AgenttelError('CANNOT_REPLAY', message, { cause }));
      });
    }).finally(() => this.kill());
    this.ended.catch(() => {});
  }

  async replay(order: Order, limitMs: number): Promise<Outcome | Halt> {
    this.used = true;
    let timer: NodeJS.Timeout | undefined;
    const answer = new Promise<Outcome | Halt>((resolve, reject) => {
      this.child.once('message', (outcome: Outcome) => resolve(outcome));
      this.ended.then(resolve, reject);
      timer = real.setTimeout(() => resolve({ timedOut: true }), Math.min(limitMs, MAX_DELAY_MS));
    });
    // A send fails only if the process is gone, which `ended` reports.
    if (this.child.connected) this.child.send(order, () => {});
    const result = await answer.finally(() => real.clearTimeout(timer));
    if ('timedOut' in result) await this.stop();
    return result;
  }

  async stop(): Promise<void> {
    this.kill();
    await this.ended.catch(() => {});
  }

  private kill(): void {
    const { pid } = this.child;
    const wasAlive = this.alive;
    this.alive = false;
    try {
      if (wasAlive && pid !== undefined) process.kill(GROUPS ? -pid : pid, 'SIGKILL');
    } catch {
      // It has ended already.
    }
  }
}
