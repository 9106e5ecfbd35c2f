import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { parseTrajectory, readTrajectory } from '../format/trajectory/reader.js';
import type { End, Header } from '../format/trajectory/run.js';
import { lineSchemas } from '../format/trajectory/schema.js';
import { isObject, type Json, parseJson } from '../platform/json.js';
import { LIMITS } from '../platform/limits.js';
import { readBytes, rowsOf, toUtf8 } from '../platform/text-file.js';

const PEEK = 16 * 1024;

export type Summary = { path: string; header: Header; end: End };

/** A run's first and last lines. The whole file is read only where these are not plainly at its two ends. */
export function readSummary(path: string): Summary {
  const [first, last] = ends(path);
  const fits = (line: Json | undefined, type: 'run' | 'end'): boolean =>
    isObject(line) && line.type === type && lineSchemas[type].safeParse(line).success;
  if (fits(first, 'run') && fits(last, 'end') && isObject(first) && first.schema_version === 1) {
    return { path, header: first as Header, end: last as End }; // Checked just above.
  }
  const { header, end } = readTrajectory(path);
  return { path, header, end };
}

/** As `readSummary`, but a run whose first line alone is sound counts as incomplete. */
export function readDamaged(path: string): Summary {
  try {
    return readSummary(path);
  } catch (error) {
    try {
      const [first] = rowsOf(toUtf8(readBytes(path, LIMITS.file), LIMITS.file));
      const { header, end } = parseTrajectory(first?.bytes.toString() ?? '', path);
      return { path, header, end };
    } catch {
      throw error;
    }
  }
}

function ends(path: string): (Json | undefined)[] {
  let descriptor: number | undefined;
  try {
    const file = openSync(path, 'r');
    descriptor = file;
    const { size } = fstatSync(file);
    const buffer = Buffer.allocUnsafe(Math.min(PEEK, size));
    const textAt = (position: number): string =>
      buffer.toString('utf8', 0, readSync(file, buffer, 0, buffer.length, position));
    const first = textAt(0).split('\n', 1)[0];
    const tail = textAt(size - buffer.length).trimEnd();
    return [first ?? '', tail.slice(tail.lastIndexOf('\n') + 1)].map(parseJson);
  } catch {
    return [];
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
