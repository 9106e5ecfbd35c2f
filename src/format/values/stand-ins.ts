import { AgenttelError } from '../../platform/errors.js';
import type { Json, JsonObject } from '../../platform/json.js';
import { shared } from '../../platform/shared.js';
import type { Link } from '../trajectory/run.js';

/** What a stand-in was made from, so that encoding it again gives the same. */
export const standIns = new WeakMap<object, Json>();

/** What a restored instance was made from. Its fields may have changed since, but its hidden state cannot have. */
export const restoredFrom = new WeakMap<object, JsonObject>();

/** What the original of a restored object kept out of sight. */
export const partials = new WeakMap<object, string>();

export const ITERATOR = { $type: 'opaque', what: 'iterator' };
export const UNREAD_GETTER = { $type: 'opaque', what: 'getter with effects' };

/** A stream that is read one piece at a time. */
export type Puller = {
  next(value?: unknown): Promise<IteratorResult<unknown, unknown>>;
  cancel(reason?: unknown): Promise<unknown>;
};

/**
 * Some parts of a value give their content later: a stream in a field, the next page of a list, a getter that could
 * not be called. Each use of one is a step, and this is how a restored value asks the run for it.
 */
export type Later = {
  call(link: Link, method: string, args: unknown[], self?: object): unknown;
  get(link: Link, key: string): unknown;
  read(link: Link): Puller;
  wrote(name: string): void;
};

export const later = shared('later', (): { run?: Later } => ({}));

export function askRun(): Later {
  if (later.run) return later.run;
  throw new AgenttelError('NO_RECORDING', 'This part of a recorded value can only be read in a replay.');
}

/** In place of a method or getter that a replay cannot give. */
export function unavailable(member: string, advice: string): () => never {
  return () => {
    throw new AgenttelError('NO_RECORDING', `${member} is not available in a replay. ${advice}`);
  };
}

export const USE_IN_TOOL = 'Use it inside the tool or effect and return the data, then record the run again.';
