import type { JsonObject } from '../../platform/json.js';
import { fromDelta, type Hold } from './delta.js';
import { unpackFrames, withFrames } from './frames.js';

/** Puts back what the steps of one file share. They must come in the file's order. */
export class Expander {
  private readonly bases = new Map<number, JsonObject>();

  expand({ base: number, ...line }: JsonObject, hold?: Hold): JsonObject {
    const base = typeof number === 'number' ? this.bases.get(number) : undefined;
    if (number !== undefined && !base) {
      throw new RangeError(`it builds on step ${JSON.stringify(number)}, which is missing`);
    }
    const action = base ? fromDelta(line.action ?? null, base.action, hold) : (line.action ?? null);
    const observation = base ? fromDelta(line.observation ?? null, base.observation, hold) : (line.observation ?? null);
    if (typeof line.step === 'number') {
      if (this.bases.has(line.step)) throw new RangeError(`step ${line.step} appears twice`);
      this.bases.set(line.step, { action, observation });
    }
    return { ...line, action, observation: withFrames(observation, (frames) => unpackFrames(frames, hold)) };
  }
}
