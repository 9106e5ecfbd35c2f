import crypto from 'node:crypto';
import { packageCalling } from '../../../platform/caller.js';
import { type Method, patch } from '../../../platform/patch.js';
import { shared } from '../../../platform/shared.js';
import { activeScope } from '../../record/scope.js';
import { patchSource, read } from './reading.js';

/** A draw among more numbers than this may be a PIN or a one-time code, and is never stored. */
const SMALL_RANGE = 1024;

export const randomBytes = shared('random-bytes', () => ({
  /** Whether anything in the process has drawn some. An id library may draw a pool of them long before a run. */
  drawn: false,
  /** The replays in which the app's own code has. */
  drawnByAgent: new WeakSet<object>(),
}));

/** Random bytes may be key material, so all that a run learns is that some were drawn. */
function noteBytes(anchor: Method): void {
  randomBytes.drawn = true;
  const run = activeScope()?.run;
  run?.world.drewBytes();
  if (run?.world.sealed && packageCalling(anchor) === 'app') randomBytes.drawnByAgent.add(run);
}

function patchBytes(owner: object, key: string): void {
  patch<Method>(owner, key, {
    apply: function apply(target, self, args): unknown {
      noteBytes(apply);
      return Reflect.apply(target, self, args);
    },
  });
}

/** `randomInt([min,] max[, callback])`. */
function patchRandomInt(): void {
  patch<Method>(crypto, 'randomInt', {
    apply: function apply(target, self, args): unknown {
      const callback = typeof args.at(-1) === 'function' ? args.at(-1) : undefined;
      const bounds = callback ? args.slice(0, -1) : args;
      const [min, max] = bounds.length === 1 ? [0, bounds[0]] : bounds;
      const isSmall =
        bounds.length <= 2 && [min, max].every(Number.isSafeInteger) && max > min && max - min <= SMALL_RANGE;
      // Counted from `min`, so that a replay of code with other bounds still stays within them.
      const offset = isSmall ? read('integer', apply, () => Reflect.apply(target, self, [max - min])) : undefined;
      if (offset === undefined) {
        noteBytes(apply);
        return Reflect.apply(target, self, args);
      }
      const value = min + (Number(offset) % (max - min));
      return callback ? process.nextTick(callback, undefined, value) : value;
    },
  });
}

export function patchChance(): void {
  const webCrypto = Object.getPrototypeOf(crypto.webcrypto);
  patchSource(crypto, 'randomUUID', 'uuid');
  patchSource(webCrypto, 'randomUUID', 'uuid');
  patchRandomInt();
  for (const key of ['randomBytes', 'randomFill', 'randomFillSync']) patchBytes(crypto, key);
  patchBytes(webCrypto, 'getRandomValues');
}
