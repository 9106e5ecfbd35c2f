import { Worker } from 'node:worker_threads';
import { outside } from '../record/scope.js';
import type { Order } from './job.js';
import { replayOrder } from './replay-order.js';

/** On a thread, so that this process and its children end with their parent even while an agent spins. */
const WATCHDOG = `
const parent = require('node:worker_threads').workerData;
const windows = process.platform === 'win32';
const orphaned = () => {
  try {
    return windows ? !process.kill(parent, 0) : process.ppid !== parent;
  } catch {
    return true;
  }
};
setInterval(() => orphaned() && process.kill(windows ? process.pid : -process.pid, 'SIGKILL'), 250);
`;

new Worker(WATCHDOG, { eval: true, workerData: Number(process.argv[2]), execArgv: [], env: {} }).unref();

// Programs take `process.send` as the sign of a process manager to talk to.
const send = process.send?.bind(process);
process.send = undefined;

const flushes = [process.stdout, process.stderr].map((stream) => stream.on('error', () => {}).write.bind(stream));

process.on('message', async (order: Order) => {
  const outcome = await replayOrder(order);
  // What the agent printed must be out before the parent may end this process.
  await outside(() => Promise.all(flushes.map((flush) => new Promise((flushed) => flush('', flushed)))));
  send?.(outcome);
});
