import type * as V8 from 'node:v8';
import { endOfString, type Json } from './json.js';
import { lazy } from './lazy.js';

export const MB = 1024 * 1024;

/** docs/limits.md states these. Sizes are in bytes. */
export const LIMITS = {
  /** An HTTP body once decompressed, or the text and bytes in one value. */
  body: 64 * MB,
  /** A line of a trajectory. */
  line: 128 * MB,
  /** A trajectory once decompressed, one step with its shared content put back, or one record of an import. */
  file: 256 * MB,
  /** All the steps of a run, each with its shared content put back. */
  expanded: 8192 * MB,
  evidence: 64 * MB,
  /** A config, a contract or a key. */
  settings: MB / 4,
  /** Levels of lists and objects. */
  depth: 1000,
  /** Values in one line or record. */
  values: 10_000_000,
  /** How many times its own size an archive to import may hold, once that is more than a body. */
  ratio: 200,
  /** Bad records in one file to import. */
  badRecords: 100_000,
};

/** Its message is a clause, to follow the name of the file or line. */
export class OverLimit extends RangeError {}

export const SEE_LIMITS = 'See docs/limits.md.';

/** The advice for an error in reading: `usual`, unless a limit was the cause. */
export function adviceFor(error: unknown, usual: string): string {
  return error instanceof OverLimit ? SEE_LIMITS : usual;
}

export function sizeText(bytes: number): string {
  if (bytes < MB) return `${bytes / 1024} KB`;
  return bytes < 1024 * MB ? `${bytes / MB} MB` : `${bytes / (1024 * MB)} GB`;
}

export function checkSize(bytes: number, limit: number, subject = 'it is'): void {
  if (bytes > limit) throw new OverLimit(`${subject} larger than the limit of ${sizeText(limit)}`);
}

const v8 = lazy<typeof V8>('node:v8');
/** The rest of the heap is for the program, and for what it does with the content. */
const HEAP_SHARE = 0.65;
let room: number | undefined;

/** How much heap the content of a file may take. */
export function memoryRoom(): number {
  room ??= Math.min(v8().getHeapStatistics().heap_size_limit, askedHeap()) * HEAP_SHARE;
  return room;
}

/** V8's limit counts the young generation, which holds nothing for long: 48 MB on Node 20, but 192 MB on Node 24. */
function askedHeap(): number {
  const flags = `${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`;
  const asked = [...flags.matchAll(/--max[-_]old[-_]space[-_]size[= ](\d+)/g)].at(-1)?.[1];
  return Number(asked) > 0 ? (Number(asked) + 48) * MB : Number.POSITIVE_INFINITY;
}

/** Running out of heap cannot be caught, so what would not fit is refused beforehand. */
export function checkMemory(bytes: number): void {
  if (bytes < 32 * MB || bytes <= memoryRoom()) return;
  const more = 2 ** Math.ceil(Math.log2((2 * bytes) / HEAP_SHARE / MB));
  throw new OverLimit(
    `it needs more memory than this process has. If you trust the file, set NODE_OPTIONS=--max-old-space-size=${more}`,
  );
}

/** The most heap that V8 and our digests take for each part of a parsed document, in bytes. */
export const COST = { character: 2, value: 24, key: 120, container: 200, instance: 2000 };

/** For `safeParse`. By default zod lists every issue, and a million of them fill the heap. */
export const FIRST_ISSUE: object = { abortEarly: true };

/** Checks JSON text against the limits without parsing it, and gives the most heap that its value can take. */
export function weighJson(text: string): number {
  let [depth, containers, keys, commas] = [0, 0, 0, 0];
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === 0x22) at = endOfString(text, at);
    else if (code === 0x2c) commas++;
    else if (code === 0x3a) keys++;
    else if (code === 0x5d || code === 0x7d) depth--;
    else if (code === 0x5b || code === 0x7b) {
      containers++;
      checkDepth(++depth);
    }
  }
  if (containers + commas > LIMITS.values) throw new OverLimit('it holds more than the limit of 10 million values');
  return text.length * COST.character + commas * COST.value + keys * COST.key + containers * COST.container;
}

export function checkDepth(depth: number): void {
  if (depth > LIMITS.depth) throw new OverLimit('it is nested deeper than the limit of 1,000 levels');
}

/** Such JSON is kept as text, which leaves its line well within the depth that is read. */
export function isTooDeep(value: Json, levels = LIMITS.depth / 2): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => isTooDeep(child, levels - 1));
}
