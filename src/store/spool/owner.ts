import { readFileSync, readlinkSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { real } from '../../platform/real.js';
import { mark } from '../entry.js';

/** How often a process touches the files of its open runs. */
export const HEARTBEAT_MS = 60_000;
const SILENCE_MS = 10 * HEARTBEAT_MS;

let own: string | undefined;

/** This process, as `<machine>-<pid>-<start>`. The start time tells it from an earlier one with the same pid. */
export function ownName(): string {
  own ??= [machine(), process.pid, startOf(process.pid) ?? 0].join('-');
  return own;
}

/** Whether the process that a spooled file names may still be running. */
export function isAlive(owner: string, file: string): boolean {
  if (owner === ownName()) return true;
  const [place, pid, start] = owner.split('-');
  // The processes of another machine or container cannot be seen, only their heartbeat.
  if (!ownName().startsWith(`${place}-`)) {
    return real.now() - (statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0) < SILENCE_MS;
  }
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if (Object(error).code !== 'EPERM') return false;
  }
  return (startOf(Number(pid)) ?? start) === start;
}

function machine(): string {
  return mark(`${hostname()} ${onLinux(() => readlinkSync('/proc/self/ns/pid'))}`);
}

/** Field 22 of proc_pid_stat(5). Field 3 is Z for a process that has ended and was not yet waited for. */
function startOf(pid: number): string | undefined {
  const stat = onLinux(() => readFileSync(`/proc/${pid}/stat`, 'utf8'));
  const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
  return fields?.[0] === 'Z' ? 'ended' : fields?.[19];
}

function onLinux(read: () => string): string | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
