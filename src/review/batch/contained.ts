import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { Socket } from 'node:net';
import { real } from '../../platform/real.js';

const GROUPS = process.platform !== 'win32';
const MAX_DELAY_MS = 2 ** 31 - 1;

/** Reads `+id` and `-id` lines until we end, however that happens, and then stops what is still listed. */
const REAPER = `
const ids = new Set();
require('node:readline').createInterface(process.stdin)
  .on('line', (line) => ids[line[0] === '+' ? 'add' : 'delete'](Number(line.slice(1))))
  .on('close', () => ids.forEach((id) => { try { process.kill(id, 'SIGKILL'); } catch {} }));
`;

let reaper: ChildProcess | undefined;

function tellReaper(line: string): void {
  if (!reaper) {
    reaper = spawn(process.execPath, ['-e', REAPER], { stdio: ['pipe', 'ignore', 'ignore'], detached: true, env: {} });
    reaper.on('error', () => {}).unref();
    if (reaper.stdin instanceof Socket) reaper.stdin.on('error', () => {}).unref();
  }
  reaper.stdin?.write(`${line}\n`);
}

/** A child process in a group of its own. All that it starts ends with it, and it ends with us, even while it spins. */
export class Contained {
  readonly child: ChildProcess;
  /** Resolves to how the process ended. It rejects if there never was one. */
  readonly ended: Promise<string>;
  timedOut = false;
  private target: number | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor([file = '', ...args]: string[], options: SpawnOptions) {
    this.child = spawn(file, args, { ...options, detached: GROUPS });
    const { pid } = this.child;
    this.target = pid && (GROUPS ? -pid : pid);
    if (this.target) tellReaper(`+${this.target}`);
    this.ended = new Promise<string>((resolve, reject) => {
      this.child.once('exit', (code, signal) => resolve(signal ?? `exit status ${code}`));
      this.child.on('error', reject);
    }).finally(() => this.kill());
    this.ended.catch(() => {});
  }

  /** Stops it after so many seconds from now, in place of any earlier limit. */
  limit(seconds: number | undefined): void {
    real.clearTimeout(this.timer);
    if (seconds === undefined || !this.target) return;
    const expire = (): void => {
      this.timedOut = true;
      this.kill();
    };
    this.timer = real.setTimeout(expire, Math.min(seconds * 1000, MAX_DELAY_MS));
  }

  async stop(): Promise<void> {
    this.kill();
    await this.ended.catch(() => {});
  }

  private kill(): void {
    const { target } = this;
    real.clearTimeout(this.timer);
    if (!target) return;
    this.target = undefined;
    try {
      process.kill(target, 'SIGKILL');
    } catch {
      // It has ended already.
    }
    tellReaper(`-${target}`);
  }
}
