import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const TELL_PEAK = `data:text/javascript,import { writeSync } from 'node:fs';
  process.on('exit', () => writeSync(3, String(process.resourceUsage().maxRSS)));`;

export const near = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Gives `work` an empty folder, which is removed afterwards. */
export async function inProject(work) {
  const folder = mkdtempSync(join(tmpdir(), 'agenttel-bench-'));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Runs Node in the folder, with no setting of agenttel's from the environment. */
export function node(folder, args, expectedStatus = 0) {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('AGENTTEL_')));
  const start = performance.now();
  const { status, output, error } = spawnSync(process.execPath, args, {
    cwd: folder,
    env: { ...env, NO_COLOR: '1' },
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  const ms = performance.now() - start;
  if (error) throw error;
  if (status !== expectedStatus) throw new Error(`node ${args.join(' ')} exited with ${status}.\n${output[2]}`);
  return { ms, stdout: output[1], peakMb: Math.round((Number(output[3]) * 1024) / 1e6) };
}

export const MAIN = near('../../dist/cli/main.js');

/** Runs a command to its end. Gives its time, its output and the most memory that its process held. */
export function agenttel(folder, args, expectedStatus) {
  return node(folder, ['--import', TELL_PEAK, MAIN, ...args], expectedStatus);
}

/** Records the plans that record-orders.mjs describes, in a process of their own, and gives their files. */
export function recordOrders(folder, plans) {
  writeFileSync(join(folder, 'plans.json'), JSON.stringify(plans));
  node(folder, [near('record-orders.mjs')]);
  return JSON.parse(readFileSync(join(folder, 'recorded.json'), 'utf8')).map((path) => resolve(folder, path));
}
