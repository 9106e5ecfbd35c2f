import { outside } from '../../platform/context.js';
import { real } from '../../platform/real.js';
import { refusals } from '../boundaries/seal/seal.js';

const POLL_MS = 250;
/**
 * For how many seconds starting code may wait, and the share of the time that it may work while it does. Once the seal
 * has refused a connection there is less doubt, and a client that keeps reconnecting does some work.
 */
const WAITING = { refused: { seconds: 1.5, share: 0.15 }, idle: { seconds: 5, share: 0.06 } };

export type StallWatch = {
  /** Resolves to the cause and the next step, once the code has stalled. */
  stalled: Promise<string>;
  stop(): void;
};

/**
 * Tells when code that is starting waits for something that will not come. It goes by idleness, not by the time
 * taken, so that a large app on a slow machine is never taken for one that waits. `patience` allows more seconds.
 */
export function watchForStall(patience = 0): StallWatch {
  let timer: NodeJS.Timeout | undefined;
  const stalled = new Promise<string>((resolve) => {
    const poll = (idlePolls: number): void => {
      const refusal = refusals.first;
      const waiting = refusal ? WAITING.refused : WAITING.idle;
      const seconds = Math.max(waiting.seconds, patience);
      const workSince = measureWork();
      const next = (): void => poll(workSince() > waiting.share ? 0 : idlePolls + 1);
      if (idlePolls * POLL_MS < seconds * 1000) timer = outside(() => real.setTimeout(next, POLL_MS).unref());
      else resolve(refusal ?? `It did nothing for ${seconds} s. If it only needs longer, raise --timeout.`);
    };
    poll(0);
  });
  return { stalled, stop: () => real.clearTimeout(timer) };
}

/** The event loop's share holds on a crowded machine, and the processor's takes in a loader's thread. */
function measureWork(): () => number {
  const [loop, processor] = [performance.eventLoopUtilization(), process.cpuUsage()];
  return () => {
    const { user, system } = process.cpuUsage(processor);
    return Math.max(performance.eventLoopUtilization(loop).utilization, (user + system) / 1000 / POLL_MS);
  };
}
