import { isUtf8 } from 'node:buffer';
import { COST, checkMemory, checkSize, LIMITS } from '../../platform/limits.js';

/** `size` is the length of some records' text, and `weight` the most heap that they take once parsed. */
export type Load = { size: number; weight: number };

/** Text inside strings counts as JSON too, because records wrap JSON in strings, and it is parsed in its turn. */
export function loadOf(text: string): Load {
  let weight = text.length * COST.character;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    // The streaming parser keeps each escape as a piece of its own.
    if (code === 0x2c || code === 0x5c) weight += COST.value;
    else if (code === 0x3a) weight += COST.key;
    else if (code === 0x5b || code === 0x7b) weight += COST.container;
  }
  return { size: text.length, weight };
}

export function loadOfBody(body: Buffer = Buffer.alloc(0)): Load {
  return isUtf8(body) ? loadOf(body.toString('latin1')) : { size: body.length, weight: body.length * COST.character };
}

export function sumOf(a: Load, b: Load | undefined): Load {
  return b ? { size: a.size + b.size, weight: a.weight + b.weight } : a;
}

export function shareOf({ size, weight }: Load, parts: number): Load {
  return { size: size / parts, weight: weight / parts };
}

/** The heap that a piece takes while it waits, and a step with its span, however short their record. */
export const PIECE: Load = { size: 0, weight: 1000 };
export const STEP_WEIGHT = 8000;

export const NO_LOAD: Load = { size: 0, weight: 0 };

export function checkRecord(load: Load): void {
  checkSize(load.size, LIMITS.file);
  checkRoom(load);
}

/** Values are in memory twice, as records and as a run. Redacting and writing copy their text twice more. */
export function checkRoom({ size, weight }: Load): void {
  checkMemory(2 * (weight + size * COST.character));
}
