import { isObject, type Json } from '../../platform/json.js';
import { COST, checkSize, LIMITS } from '../../platform/limits.js';
import { type Hold, sharedEnds } from './delta.js';

const LOOKBACK = 4;
const SLACK = 6;

/**
 * The events of a stream repeat one envelope around a few new characters. Each is stored as `[head, text, tail]`:
 * that many characters from the start and end of the event before it, around new text. `[text]` keeps the last
 * head and tail, and a fourth number looks further back.
 */
export function packFrames(frames: string[]): Json[] {
  let last: [number, number] = [0, 0];
  return frames.map((frame, index): Json => {
    let best = { head: 0, tail: 0, back: 1 };
    for (let back = 1; back <= Math.min(LOOKBACK, index); back++) {
      const [head, tail] = sharedEnds(frame, frames[index - back] ?? '');
      if (head + tail > best.head + best.tail + (back > 1 ? SLACK : 0)) best = { head, tail, back };
      if (frame.length - head - tail < 32) break;
    }
    const { head, tail, back } = best;
    if (head + tail < 24) return frame;
    const middle = (from: number, to: number): string => frame.slice(from, frame.length - to);
    const spare = head + tail - last[0] - last[1];
    if (back === 1 && head >= last[0] && tail >= last[1] && spare <= SLACK) return [middle(...last)];
    last = [head, tail];
    return back === 1 ? [head, middle(head, tail), tail] : [head, middle(head, tail), tail, back];
  });
}

export function unpackFrames(packed: Json[], hold?: Hold): string[] {
  const frames: string[] = [];
  let last: [number, number] = [0, 0];
  let size = 0;
  for (const entry of packed) {
    let frame = entry;
    if (Array.isArray(entry)) {
      const [head, text, tail, back = 1] = entry.length === 1 ? [last[0], entry[0], last[1]] : entry;
      const base = typeof back === 'number' ? frames[frames.length - back] : undefined;
      if (typeof head !== 'number' || typeof tail !== 'number' || typeof text !== 'string') frame = null;
      else if (base === undefined || head < 0 || tail < 0 || head + tail > base.length) frame = null;
      else {
        last = [head, tail];
        frame = base.slice(0, head) + text + base.slice(base.length - tail);
      }
    }
    if (typeof frame !== 'string') throw new RangeError(`event ${frames.length + 1} of its stream is malformed`);
    size += frame.length;
    checkSize(size, LIMITS.file, 'expanded, it is');
    hold?.(frame.length * COST.character + COST.value);
    frames.push(frame);
  }
  return frames;
}

/** The observation with its frames converted, if it has any. */
export function withFrames(observation: Json, convert: (frames: Json[]) => Json[]): Json {
  if (!isObject(observation) || !isObject(observation.body) || !Array.isArray(observation.body.frames)) {
    return observation;
  }
  return { ...observation, body: { ...observation.body, frames: convert(observation.body.frames) } };
}
