import type { MessagePort } from 'node:worker_threads';
import { messageOf } from '../../platform/errors.js';
import { real } from '../../platform/real.js';
import { HEARTBEAT_MS } from './owner.js';
import { type Outcome, sendSpool } from './send.js';
import type { Spool } from './spool.js';

const FIRST_RETRY_MS = 1000;

/** Asks for a pass over the spool. Tickets count up. One that is not `urgent` waits for the next retry of an outage. */
export type Request = { ticket: number; urgent: boolean; environment?: NodeJS.ProcessEnv };

/** The outcome of a pass that started after this ticket came. */
export type Reply = Omit<Outcome, 'sent'> & { ticket: number };

/** `progress` counts uploads and replies in shared memory, which a thread that is about to exit can wait on. */
export type Link = { spool: Spool; port: MessagePort; progress: Int32Array };

/** Sends the spool whenever it is asked to, and again after a failure, with growing pauses. */
export function serveUploads({ spool, port, progress }: Link): void {
  let ticket = 0;
  let wanted = false;
  let running = false;
  let failures = 0;
  let timer: NodeJS.Timeout | undefined;

  const advance = (): void => {
    Atomics.add(progress, 0, 1);
    Atomics.notify(progress, 0);
  };
  const pass = async (): Promise<Reply> => {
    const covered = ticket;
    try {
      const { sent: _, ...outcome } = await sendSpool(spool, { onSent: advance });
      return { ...outcome, ticket: covered };
    } catch (error) {
      return { ticket: covered, unsent: 1, busy: 0, problems: [], failure: messageOf(error) };
    }
  };
  const run = async (): Promise<void> => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      real.clearTimeout(timer);
      const reply = await pass();
      failures = reply.failure === undefined ? 0 : failures + 1;
      if (failures > 0 || reply.busy > 0) timer = real.setTimeout(run, pauseAfter(failures)).unref();
      port.postMessage(reply);
      advance();
    }
    running = false;
  };
  port.on('message', (request: Request) => {
    ticket = request.ticket;
    if (request.urgent || failures === 0) run();
  });
}

/** With no failure, the pass is for what another process may leave behind. Jitter keeps a fleet from coming at once. */
function pauseAfter(failures: number): number {
  const pause = failures === 0 ? HEARTBEAT_MS : Math.min(FIRST_RETRY_MS * 2 ** (failures - 1), HEARTBEAT_MS);
  return pause * (0.5 + Math.random() / 2);
}
