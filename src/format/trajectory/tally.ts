import { AgenttelError, messageOf } from '../../platform/errors.js';
import { COST, checkMemory, checkSize, LIMITS, SEE_LIMITS, weighJson } from '../../platform/limits.js';
import { GrowingLists } from './growing-lists.js';
import type { Body, Line } from './run.js';

/**
 * `size` is about the length of a value's JSON, and `copy` the heap that a copy takes which shares its strings. It holds
 * so many `values`, whose depths add up to `levels`.
 */
type Extent = { size: number; copy: number; values: number; levels: number };

const NOTHING: Extent = { size: 0, copy: 0, values: 0, levels: 0 };
const CHEAP_TYPES = new Set<unknown>(['undefined', 'number', 'BigInt', 'Date']);

/**
 * Holds the lines of one run to the limits, and throws `OverLimit` at the first that passes one. The reader and the
 * writers count with this same class, so that what is written can be read.
 */
export class Tally {
  private readonly extents = new WeakMap<object, Extent>();
  private readonly lists = new GrowingLists<Extent>();
  private bytes = 0;
  private expanded = 0;

  /** `spare` bytes of the file are kept free. */
  constructor(private readonly spare = 0) {}

  /** For a writer. The reader counts a line's bytes before it decodes them, and then weighs the text itself. */
  addText(text: string): void {
    this.addBytes(Buffer.byteLength(text));
    // A shorter text can be neither too deep nor hold too many values.
    if (text.length > 2 * LIMITS.depth) weighJson(text);
  }

  addBytes(bytes: number): void {
    checkSize(bytes, LIMITS.line);
    this.bytes += bytes;
    checkSize(this.bytes + this.spare, LIMITS.file, 'it makes the file');
  }

  /** Counts a line with its shared content put back. Gives the heap that restoring its values will take. */
  addContent(line: Line): number {
    if (line.type !== 'step') return 0;
    const [action, observation] = [this.partOf(line.action), this.partOf(line.observation)];
    const size = action.size + observation.size;
    checkSize(size, LIMITS.file, 'expanded, it is');
    this.expanded += size;
    checkSize(this.expanded, LIMITS.expanded, 'expanded, the run up to here is');
    return action.copy + observation.copy;
  }

  /** A JSON body is the one part of a step that is never copied, and the one that is indented on its way back. */
  private partOf(part: { body?: Body }): Pick<Extent, 'size' | 'copy'> {
    const { size, copy } = this.extentOf(part);
    if (!part.body || !('json' in part.body)) return { size, copy };
    const json = this.extentOf(part.body.json);
    return { size: size + json.levels * (part.body.indent ?? 0), copy: copy - json.copy };
  }

  /** Remembered for each object, so a conversation costs only what a request adds. */
  extentOf(value: unknown): Extent {
    if (typeof value !== 'object' || value === null) return NOTHING;
    const known = this.extents.get(value);
    if (known) return known;
    const isList = Array.isArray(value);
    const start = isList ? this.lists.startOf(value) : undefined;
    const extent = start
      ? { ...start.state }
      : { size: 2, copy: isCostly(value) ? COST.instance : COST.container / 3, values: 0, levels: 0 };
    if (!isList) for (const key of Object.keys(value)) extent.size += key.length + 3;
    for (const child of isList ? value.slice(start?.length) : Object.values(value)) {
      extent.copy += COST.value;
      extent.values++;
      extent.levels++;
      if (typeof child !== 'object' || child === null) extent.size += typeof child === 'string' ? child.length + 3 : 4;
      else {
        const { size, copy, values, levels } = this.extentOf(child);
        extent.values += values;
        extent.levels += levels + values;
        extent.size += size;
        extent.copy += copy;
      }
    }
    if (isList) this.lists.remember(value, extent);
    // A small one is quicker to count again than to look up.
    if (extent.size > 64) this.extents.set(value, extent);
    return extent;
  }
}

/** About the length of a value's JSON. */
export function sizeOf(content: object): number {
  return new Tally().extentOf(content).size;
}

/** For a command that spells out `content` as one text, in which nothing is shared. `name` is that of its run. */
export function checkPrintable(content: object, name: string): void {
  const size = sizeOf(content);
  try {
    checkSize(size, LIMITS.file, 'expanded, it is');
    checkMemory(3 * size * COST.character);
  } catch (cause) {
    throw new AgenttelError('BAD_TRAJECTORY', `Cannot write ${name} out in full: ${messageOf(cause)}. ${SEE_LIMITS}`, {
      cause,
    });
  }
}

/** An error comes back with a stack trace, and an instance with a class of its own. */
function isCostly(value: object): boolean {
  return '$type' in value && !CHEAP_TYPES.has(value.$type);
}
