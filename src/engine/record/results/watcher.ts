import type { Puller } from '../../../format/values/stand-ins.js';

export type Read = () => Promise<IteratorResult<unknown, unknown>>;

/** What a Node stream tells its listeners. */
export type StreamEvent =
  { type: 'item'; value: unknown } | { type: 'end' } | { type: 'error'; error: unknown } | { type: 'cancel' };

/** Follows a stream as someone else reads it. */
export type Watcher = {
  /** Does a read that returns a promise, and so can be given a turn of its own. */
  next(read: Read): Promise<IteratorResult<unknown, unknown>>;
  /** With `atOnce`, the reader of a replay's stream does not wait for the source to stop. */
  cancel(stop: () => Promise<unknown>, atOnce?: boolean): Promise<unknown>;
  /** A reader wants events. They cannot be held back without changing the stream, so `saw` is told as they happen. */
  asked(): void;
  saw(event: StreamEvent): void;
  /** It was read in a way that cannot be seen. */
  missed(): void;
  /** Whose code is running: the reader's, the source's, or that of a tool to which the stream was passed. */
  caller(): 'reader' | 'source' | 'other';
  /** Runs code of the stream's source. */
  source<T>(work: () => T): T;
  /** Runs the stream's listeners. `early` says that the source has some among them. */
  listeners<T>(work: () => T, early: boolean): T;
};

export function through(watcher: Watcher, puller: Puller): Puller {
  return {
    next: (sent) => watcher.next(() => puller.next(sent)),
    cancel: (reason) => watcher.cancel(() => puller.cancel(reason)),
  };
}
