import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { AgenttelError, messageOf } from '../../platform/errors.js';
import { isObject, type Json } from '../../platform/json.js';
import { isPlainLog, unwrapped } from './envelopes.js';
import { checkBadRecords, type Format, type Piece, problemOf, type Source } from './formats/format.js';
import { FORMATS } from './formats/index.js';
import { type Load, PIECE, shareOf, sumOf } from './load.js';
import { entriesOf } from './records.js';

/** `named` is false for a file that was only found in a folder. */
export type File = { path: string; named: boolean };
export type Origin = { source: Source; place: string };
export type Found = Origin &
  (
    | { kind: 'piece'; format: Format; piece: Piece<unknown>; load: Load }
    | { kind: 'bad'; problem: string; unrecognised?: true }
    | { kind: 'other' }
  );

const MAX_WRAPPERS = 4;

/** The files that the paths name, each once. Links inside a folder are not followed. */
export function filesOf(paths: string[]): File[] {
  const under = (folder: string): File[] =>
    readdirSync(folder, { withFileTypes: true })
      .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .flatMap((entry) => {
        const path = join(folder, entry.name);
        return entry.isDirectory() ? under(path) : entry.isFile() ? [{ path, named: false }] : [];
      });
  const files = paths.flatMap((path) => {
    try {
      return statSync(path).isDirectory() ? under(path) : [{ path: join(path), named: true }];
    } catch (cause) {
      throw new AgenttelError('BAD_IMPORT', `Cannot read ${path}: ${messageOf(cause)}. Check the path.`, { cause });
    }
  });
  return [...new Map(files.map((file) => [file.path, file])).values()];
}

/** What each record of a file turns out to be. */
export async function* readFile(path: string, model: string | undefined): AsyncGenerator<Found> {
  const name = basename(path).replace(/(\.(atif|jsonl?|ndjson|har|log|txt|gz))+$/i, '') || 'imported';
  const source: Source = { path, name, model };
  let bad = 0;
  try {
    for await (const entry of entriesOf(path)) {
      const origin = { source, place: entry.place };
      const all: Iterable<Found> =
        'problem' in entry
          ? [{ ...origin, kind: 'bad', problem: entry.problem }]
          : identify(entry.value, origin, entry.load, 0);
      for (const found of all) {
        yield found;
        if (found.kind === 'bad') checkBadRecords(++bad);
      }
    }
  } catch (error) {
    yield { source, place: '', kind: 'bad', problem: `it cannot be read: ${messageOf(error)}` };
  }
}

function* identify(record: Json, origin: Origin, load: Load, depth: number): Generator<Found> {
  const format = FORMATS.find((candidate) => candidate.recognises(record));
  if (format) return yield* piecesOf(format, record, origin, load);
  const inside = depth < MAX_WRAPPERS ? unwrapped(record) : undefined;
  if (inside) {
    for (const [index, item] of inside.entries()) {
      const place = inside.length > 1 ? `${origin.place}, item ${index + 1}` : origin.place;
      yield* identify(item, { ...origin, place }, shareOf(load, inside.length), depth + 1);
    }
  } else if (isPlainLog(record)) yield { ...origin, kind: 'other' };
  else {
    const isRun = isObject(record) && record.type === 'run' && 'run_id' in record;
    const problem = isRun
      ? 'it is a trajectory already, which every command takes by its path'
      : 'it is in no format that can be imported';
    yield { ...origin, kind: 'bad', problem, unrecognised: true };
  }
}

function piecesOf(format: Format, record: Json, origin: Origin, load: Load): Found[] {
  const bad = (error: unknown): Found => ({ ...origin, kind: 'bad', problem: problemOf(format, error) });
  try {
    const pieces = format.pieces(record, origin.source);
    const share = sumOf(shareOf(load, pieces.length), PIECE);
    return pieces.map((piece) =>
      piece instanceof RangeError
        ? bad(piece)
        : { ...origin, kind: 'piece', format, piece, load: sumOf(share, piece.unpacked) },
    );
  } catch (error) {
    return [bad(error)];
  }
}
