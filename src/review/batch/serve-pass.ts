import { inheritSettings } from '../../config/settings.js';
import { install } from '../../engine/boundaries/install.js';
import { replayInThisProcess } from '../../engine/replay/sealed-process.js';
import { outside } from '../../platform/context.js';
import { isAgenttelError } from '../../platform/errors.js';
import { localRegion } from '../../platform/region.js';
import { saveCompileCache } from './compile-cache.js';
import { unreplayed } from './job.js';
import type { WorkerMessage, WorkerOrder } from './worker.js';

// Programs take `process.send` as the sign of a process manager to talk to.
const send: ((message: WorkerMessage) => void) | undefined = process.send?.bind(process);
process.send = undefined;

const streams = [process.stdout, process.stderr];
const flushes = streams.map((stream) => stream.on('error', () => {}).write.bind(stream));

// What every pass needs is done while this process is still a spare.
install();
localRegion();

process.once('message', async (order: WorkerOrder) => {
  const answer = await answerTo(order);
  saveCompileCache();
  // What the agent printed must be out before the parent may end this process.
  await outside(() => Promise.all(flushes.map((flush) => new Promise((flushed) => flush('', flushed)))));
  send?.(answer);
});
// Without a listener the channel would no longer keep this process alive for its answer.
process.channel?.ref();

async function answerTo({ recorded, loading, manner, settings }: WorkerOrder): Promise<WorkerMessage> {
  inheritSettings(settings);
  Object.assign(process.env, manner.variables);
  if (manner.silent) for (const stream of streams) stream.write = discard;
  try {
    return { pass: await replayInThisProcess(recorded, loading, manner, () => send?.({ started: true })) };
  } catch (error) {
    return { ...unreplayed('', error), code: isAgenttelError(error) ? error.code : undefined };
  }
}

function discard(...args: unknown[]): boolean {
  const done = args.at(-1);
  if (typeof done === 'function') process.nextTick(done);
  return true;
}
