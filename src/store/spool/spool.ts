import { type Dirent, existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import type { Config } from '../../config/schema.js';
import { mark } from '../entry.js';
import { parseS3Url, type S3Location, s3Url } from '../location.js';
import type { S3Settings } from '../s3/client.js';
import { makeIgnoredFolder, stateFolder } from '../state-folder.js';
import { ownName } from './owner.js';

const FOLDER = /-[\da-f]{16}$/;
const NAME = /^[\w-]+\.([\da-f]+-\d+-\d+)\.(open|done)\.jsonl$/;

/** A folder of runs, and the bucket that they wait to be sent to. It is plain data, so that a thread can take it. */
export type Spool = { folder: string; location: S3Location; s3: S3Settings };

/** A run's file is `<run id>.<owner>.open.jsonl` while it is written, and `….done.jsonl` from then on. */
type Spooled = { path: string; owner: string; open: boolean };

function spoolRoot({ spool }: Config): string {
  return spool?.folder ? resolve(spool.folder) : join(stateFolder(), 'spool');
}

/** Each store has a folder of its own, so that a change of settings never sends a run to the wrong bucket. */
export function spoolFor(store: string, config: Config): Spool {
  const location = parseS3Url(store);
  const folder = join(spoolRoot(config), `${location.bucket.slice(0, 63)}-${mark(s3Url(location))}`);
  return { folder, location, s3: config.s3 ?? {} };
}

export function makeSpool({ folder }: Spool): void {
  const state = stateFolder();
  if (folder.startsWith(state + sep)) makeIgnoredFolder(state);
  makeIgnoredFolder(folder);
}

/** The spool of every store that has been recorded to from here. */
export function spoolFolders(config: Config): string[] {
  const root = spoolRoot(config);
  return entriesOf(root).flatMap((entry) =>
    entry.isDirectory() && FOLDER.test(entry.name) ? [join(root, entry.name)] : [],
  );
}

export function openPath({ folder }: Spool, id: string): string {
  return join(folder, `${id}.${ownName()}.open.jsonl`);
}

export function donePath(open: string): string {
  return join(dirname(open), basename(open).replace(/open\.jsonl$/, 'done.jsonl'));
}

/** Oldest first. */
export function spooledIn(folder: string): Spooled[] {
  return entriesOf(folder)
    .flatMap((entry) => {
      const [, owner, state] = NAME.exec(entry.name) ?? [];
      return owner && entry.isFile() ? [{ path: join(folder, entry.name), owner, open: state === 'open' }] : [];
    })
    .sort((a, b) => (a.path < b.path ? -1 : 1));
}

function entriesOf(folder: string): Dirent[] {
  return existsSync(folder) && statSync(folder).isDirectory() ? readdirSync(folder, { withFileTypes: true }) : [];
}

export function sizeOf(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
}
