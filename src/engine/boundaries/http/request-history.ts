import type { ClientRequest, InformationEvent } from 'node:http';
import { decode } from '../../../format/values/decode.js';
import { toList } from '../../../format/wire/headers.js';
import { callerOf } from '../../../platform/caller.js';
import { own } from '../../../platform/json.js';
import type { Scope } from '../../record/scope.js';
import { tellOfLimit } from './connection-events.js';
import type { MemorySocket } from './memory-socket.js';

const MAX_INFORMATION = 100;

/** `follow` is given the real request. `settle` is called just before the client gets its response or error. */
type History = { follow(live: ClientRequest): void; settle(): void };

const counts = new WeakMap<object, number>();

/**
 * Tells the client's request what befell the real one before its response: whether its socket was reused, and which
 * informational responses came. What the agent sees of that is noted in the run, for a replay to give back.
 */
export function showHistory(scope: Scope, request: ClientRequest, socket: MemorySocket): History {
  const { run, inner } = scope;
  const number = (counts.get(run) ?? 0) + 1;
  if (!inner) counts.set(run, number);
  const recorded = (key: string): unknown =>
    inner ? undefined : decode(own(run.world.setup, `${key} of request ${number}`));
  const note = (key: string, value: unknown): void => {
    if (inner) return;
    run.guard(() => {
      run.note({
        type: 'setup',
        values: { [`${key} of request ${number}`]: run.store(value, 'outside', 'a request') },
      });
    });
  };
  const arrived: object[] = [];
  let live: ClientRequest | undefined;
  let [settled, readEarly, noted] = [false, false, false];

  const isReused = (): boolean => (live ? live.reusedSocket : recorded('reusedSocket') === true);
  const get = (): boolean => {
    if (!settled) readEarly ||= callerOf(get) !== undefined;
    if (!settled || !isReused()) return false;
    if (!noted) note('reusedSocket', true);
    noted = true;
    return true;
  };
  Object.defineProperty(request, 'reusedSocket', { get, set() {}, configurable: true, enumerable: true });

  return {
    follow(real) {
      live = real.on('information', (information: InformationEvent) => {
        socket.touch();
        // In pairs, so that redaction sees each value's name.
        if (information.statusCode !== 100 && arrived.length < MAX_INFORMATION)
          arrived.push({ ...information, rawHeaders: toList(information.rawHeaders) });
      });
    },
    settle() {
      if (settled) return;
      settled = true;
      if (readEarly && isReused())
        tellOfLimit(scope, `In a run, reusedSocket of a request to ${request.host} is false until its response comes.`);
      const all = live ? arrived : recorded('information');
      if (!Array.isArray(all) || all.length === 0 || request.listenerCount('information') === 0) return;
      note('information', all);
      for (const one of all) request.emit('information', { ...one, rawHeaders: one.rawHeaders.flat() });
    },
  };
}
