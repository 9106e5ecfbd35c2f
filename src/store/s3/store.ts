import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { parseTrajectory } from '../../format/trajectory/reader.js';
import type { Line } from '../../format/trajectory/run.js';
import { assemble, type Trajectory } from '../../format/trajectory/trajectory.js';
import { AgenttelError, isAgenttelError } from '../../platform/errors.js';
import { type Entry, entryOf, newestFirst, type Period } from '../entry.js';
import { checkedId, RUN_ID } from '../run-id.js';
import { runText } from '../run-text.js';
import type { Copy, NamedRun, OnProblem, Saved, Selection, Store } from '../store.js';
import type { Summary } from '../summary.js';
import type { Bucket, Listing, Version } from './bucket.js';
import { countdown, factsOf, followPointer, IDS, keyOf, pointerOf, prefixForId, RUNS } from './keys.js';

/** An import may give all its runs one time. */
const MAX_GROUP = 1000;

const compress = promisify(gzip);

type Found = Entry & { partial: boolean; etag: string };

/** Runs in a bucket, one object each. keys.ts has the layout. */
export class S3Store implements Store {
  readonly name: string;

  constructor(private readonly bucket: Bucket) {
    this.name = bucket.url;
  }

  async *entries({ since, until }: Period, onProblem: OnProblem, expected?: number): AsyncGenerator<Entry> {
    const pageSize = expected === undefined ? undefined : Math.min(expected + 20, 1000);
    for await (const found of this.inOrder({ ...before(until), pageSize })) {
      if (since !== undefined && found.time < since) return;
      try {
        yield found.partial ? entryOf(await this.summary(found.path)) : found;
      } catch (error) {
        if (!isAgenttelError(error) || error.code === 'STORE_FAILED') throw error;
        onProblem(error, found.path);
      }
    }
  }

  async startingWith(start: string, enough: number): Promise<Entry[]> {
    if (!RUN_ID.test(start)) return [];
    const exact = await this.withId(start);
    if (exact) return [exact];
    const found: Entry[] = [];
    for await (const prefix of this.prefixesFor(start, '')) {
      for await (const entry of this.inOrder({ prefix })) {
        if (entry.run_id.startsWith(start) && found.push(entry) >= enough) return found;
      }
    }
    return found;
  }

  async read(path: string): Promise<Trajectory> {
    const bytes = await this.bucket.get(path.slice(this.name.length + 1));
    if (!bytes) throw new AgenttelError('RUN_NOT_FOUND', `There is no object ${path}. It may have been deleted.`);
    return parseTrajectory(bytes, path);
  }

  async summary(path: string): Promise<Summary> {
    const { header, end } = await this.read(path);
    return { path, header, end };
  }

  async *all(): AsyncGenerator<NamedRun> {
    for await (const { path, run_id, etag } of this.inOrder({ prefix: RUNS })) {
      yield { key: path, name: run_id, version: etag, read: () => this.read(path) };
    }
  }

  async save(lines: Line[]): Promise<Saved> {
    const { header, end } = assemble(lines);
    const there = await this.withId(checkedId(header.run_id));
    if (there) return { path: there.path, existed: true };
    const text = runText(lines, `run ${header.run_id} to ${this.name}`);
    return { path: await this.upload(entryOf({ path: '', header, end }), text), existed: false };
  }

  /** Needs no right but to write. Sending a run twice writes the same key twice. */
  async upload(entry: Entry, content: string | Uint8Array): Promise<string> {
    const [key, pointer] = [keyOf(entry), pointerOf(entry)];
    // The pointer is written first and deleted last: one that leads nowhere does no harm.
    if (pointer) await this.bucket.put(pointer, new Uint8Array());
    await this.bucket.put(key, await compress(content), 'application/gzip');
    return `${this.name}/${key}`;
  }

  async copies({ matches, until, ids }: Selection): Promise<Copy[]> {
    const runs = new Map<string, { entry: Entry; versions: Version[] }>();
    for (const listing of ids ? await this.everListed(ids) : [before(until)]) {
      for await (const version of this.bucket.versions(listing)) {
        const entry = this.found(version.key, '');
        if (!entry || !matches(entry)) continue;
        const run = runs.get(version.key) ?? { entry, versions: [] };
        run.versions.push(version);
        runs.set(version.key, run);
      }
    }
    return [...runs.values()].map(({ entry, versions }) => ({
      entry,
      versions: versions.length,
      remove: () => this.remove(entry, versions),
    }));
  }

  /** Oldest first and markers last, so that an interruption never brings an earlier state back into view. */
  private async remove(entry: Entry, versions: Version[]): Promise<void> {
    const ordered = versions.toReversed().sort((a, b) => Number(a.marker ?? false) - Number(b.marker ?? false));
    const pointer = pointerOf(entry);
    if (pointer) for await (const version of this.bucket.versions({ prefix: pointer })) ordered.push(version);
    for (const version of ordered) await this.bucket.remove(version);
  }

  /** Where runs with these ids are or were: a delete marker may hide a pointer too. */
  private async everListed(ids: string[]): Promise<Listing[]> {
    const prefixes = new Set<string | undefined>();
    for (const id of ids.filter((one) => RUN_ID.test(one))) {
      prefixes.add(prefixForId(`${id}/`));
      for await (const { key } of this.bucket.versions({ prefix: `${IDS}${id}/` })) prefixes.add(followPointer(key));
    }
    return [...prefixes].flatMap((prefix) => (prefix ? [{ prefix }] : []));
  }

  private async withId(id: string): Promise<Entry | undefined> {
    for await (const prefix of this.prefixesFor(id, '/')) {
      for await (const entry of this.inOrder({ prefix })) return entry;
    }
    return undefined;
  }

  private async *prefixesFor(start: string, end: '/' | ''): AsyncGenerator<string> {
    const direct = prefixForId(start + end);
    if (direct) yield direct;
    for await (const { key } of this.bucket.list({ prefix: IDS + start + end })) {
      const prefix = followPointer(key);
      if (prefix) yield prefix;
    }
  }

  /** Keys come newest first but for the runs of one millisecond. Of two uploads of a run, the fuller one counts. */
  private async *inOrder(listing: Listing): AsyncGenerator<Found> {
    const fullness = ({ status, steps }: Entry): number => (status === 'incomplete' ? steps : Number.MAX_SAFE_INTEGER);
    const settled = (group: Found[]): Found[] =>
      group
        .sort((a, b) => newestFirst(a, b) || fullness(b) - fullness(a))
        .filter(({ run_id }, index) => run_id !== group[index - 1]?.run_id);
    const group: Found[] = [];
    for await (const { key, etag } of this.bucket.list(listing)) {
      const found = this.found(key, etag);
      if (!found) continue;
      if (found.time !== group[0]?.time || group.length >= MAX_GROUP) yield* settled(group.splice(0));
      group.push(found);
    }
    yield* settled(group);
  }

  private found(key: string, etag: string): Found | undefined {
    const facts = factsOf(key);
    return facts && { ...facts, path: `${this.name}/${key}`, etag };
  }
}

function before(until: number | undefined): Listing {
  return { prefix: RUNS, after: until === undefined ? undefined : RUNS + countdown(until) };
}
