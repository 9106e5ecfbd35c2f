import { statSync } from 'node:fs';
import { settings } from '../config/settings.js';
import { isAgenttelError, messageOf } from '../errors.js';
import { memoryRoom, OverLimit } from '../limits.js';
import { sha256 } from '../trajectory/digest.js';
import type { Status, Totals } from '../trajectory/run.js';
import { type Built, buildRun } from './build-run.js';
import { Destination, type Outcome } from './destination.js';
import type { Format } from './formats/format.js';
import { type File, type Found, filesOf, type Origin, readFile } from './gather.js';
import { checkLoad, type Load, NO_LOAD, shareOf, sumOf } from './load.js';

export type ImportOptions = {
  /** The agent's name for every run. */
  agent?: string;
  /** For a source that names no model. */
  model?: string;
  /** In Unix milliseconds, for a source that holds no time. */
  date?: number;
  /** How many characters of records may wait for the rest of their run. Beyond it, files are read several times. */
  budget?: number;
  onProgress?(runs: number): void;
};

export type ImportedRun = Totals & {
  run_id: string;
  agent: string;
  format: string;
  status: Status;
  outcome: Outcome;
  /** Why it cannot be replayed. */
  lacks: string | null;
  path: string;
};

export type Problem = { file: string; place: string; problem: string };

export type ImportReport = {
  runs: ImportedRun[];
  bad_records: Problem[];
  /** Files in a folder that hold nothing to import. */
  skipped_files: string[];
  /** Sound records that are part of no run, such as a log line outside any trace. */
  other_records: number;
};

type Group = Origin & { format: Format; values: unknown[] };
type Taken = Extract<Found, { kind: 'piece' }>;

const BUDGET = 128 * 1024 * 1024;
const JSON_FILE = /\.(jsonl?|ndjson|har)(\.gz)?$/i;

/** Imports files and folders into the store. A bad record is reported and the rest go on; a store's fault throws. */
export async function importRuns(paths: string[], options: ImportOptions = {}): Promise<ImportReport> {
  const files = filesOf(paths);
  // A pipe cannot be read twice.
  const budget = files.every(({ path }) => statSync(path).isFile()) ? options.budget : Number.POSITIVE_INFINITY;
  return new Import(await Destination.open(), { ...options, budget }).run(files);
}

function keyOf({ format, piece }: Taken): string {
  return `${format.name} ${piece.group}`;
}

class Import {
  private readonly report: ImportReport = { runs: [], bad_records: [], skipped_files: [], other_records: 0 };
  private readonly config = settings();
  private readonly groups = new Map<string, Group>();
  private readonly repeats = new Map<string, number>();
  private readonly loads = new Map<string, Load>();
  private readonly refused = new Set<string>();
  private waiting = NO_LOAD;
  private overflowed = false;

  constructor(
    private readonly destination: Destination,
    private readonly options: ImportOptions,
  ) {}

  async run(files: File[]): Promise<ImportReport> {
    for (const file of files) await this.readFirst(file);
    const rounds = Math.max(this.rounds(), 1);
    // Records are not yet redacted, so they are read again instead of waiting in a temporary file.
    for (let round = 0; this.overflowed && round < rounds; round++) {
      for (const { path } of files) await this.readShare(path, round, rounds);
      await this.storeGroups();
    }
    await this.storeGroups();
    return this.report;
  }

  private async readFirst({ path, named }: File): Promise<void> {
    const problems: Extract<Found, { kind: 'bad' }>[] = [];
    let [pieces, others] = [0, 0];
    for await (const found of readFile(path, this.options.model)) {
      if (found.kind === 'bad') problems.push(found);
      else if (found.kind === 'other') others++;
      else {
        pieces++;
        await this.take(found);
      }
    }
    this.report.other_records += others;
    const isForeign = !JSON_FILE.test(path) || problems.every(({ unrecognised }) => unrecognised);
    const [first] = problems;
    if (pieces > 0 || others > 0) for (const found of problems) this.bad(found, found.problem);
    else if (!named && isForeign) this.report.skipped_files.push(path);
    else if (!first) this.report.bad_records.push({ file: path, place: '', problem: 'it holds no record' });
    // One complaint is enough for a file that is something else altogether.
    else for (const found of isForeign ? [first] : problems) this.bad(found, found.problem);
  }

  private async take(found: Taken): Promise<void> {
    if (found.piece.group === undefined) return this.store({ ...found, values: [found.piece.value] });
    const key = keyOf(found);
    if (this.refused.has(key)) return;
    const load = sumOf(found.load, this.loads.get(key));
    this.loads.set(key, load);
    this.waiting = sumOf(this.waiting, found.load);
    if (this.rounds() > 1) this.overflowed = true;
    if (this.overflowed) this.groups.clear();
    else this.keep(found);
    if (this.fits(found, load)) return;
    this.refused.add(key);
    this.groups.delete(key);
    this.waiting = sumOf(this.waiting, shareOf(load, -1));
  }

  private fits(origin: Origin, load: Load): boolean {
    try {
      checkLoad(load);
      return true;
    } catch (error) {
      this.bad(origin, `with this record, a run is left out: ${messageOf(error)}`);
      return false;
    }
  }

  /** In how many shares the records that wait must be taken, to stay within the budget and the heap. */
  private rounds(): number {
    const { budget = BUDGET } = this.options;
    if (budget === Number.POSITIVE_INFINITY) return 1;
    return Math.ceil(Math.max(this.waiting.size / budget, this.waiting.weight / (memoryRoom() / 2)));
  }

  private async readShare(path: string, round: number, rounds: number): Promise<void> {
    for await (const found of readFile(path, this.options.model)) {
      if (found.kind !== 'piece' || found.piece.group === undefined || this.refused.has(keyOf(found))) continue;
      if (Number.parseInt(sha256(found.piece.group).slice(0, 8), 16) % rounds === round) this.keep(found);
    }
  }

  private keep(found: Taken): void {
    const { format, piece, source, place } = found;
    const key = keyOf(found);
    if (!this.groups.get(key)?.values.push(piece.value))
      this.groups.set(key, { format, source, place, values: [piece.value] });
  }

  private async storeGroups(): Promise<void> {
    for (const [key, group] of this.groups) {
      this.groups.delete(key);
      await this.store(group);
    }
  }

  private async store(group: Group): Promise<void> {
    const { agent, model, date, onProgress } = this.options;
    for (const built of this.build(group)) {
      const placed = await this.destination.put(built, (agent ?? model ?? date) !== undefined).catch((error) => {
        if (!isAgenttelError(error) || !(error.cause instanceof OverLimit)) throw error;
        this.bad(group, `its run cannot be stored: ${error.cause.message}`);
      });
      if (!placed) continue;
      const { outcome, run, path } = placed;
      const { run_id, agent: name, imported } = run.header;
      const about = { format: imported?.format ?? '', status: run.end.status, outcome, lacks: imported?.lacks ?? null };
      this.report.runs.push({ run_id, agent: name, ...about, ...run.end.totals, path });
      onProgress?.(this.report.runs.length);
    }
  }

  private build(group: Group): Built[] {
    const { format, values, source } = group;
    const tally = (content: string): number => {
      const key = `${source.path} ${content}`;
      const earlier = this.repeats.get(key) ?? 0;
      this.repeats.set(key, earlier + 1);
      return earlier;
    };
    try {
      const drafts = format.drafts(values, source);
      if (drafts.length === 0) this.report.other_records += values.length;
      const { agent, date } = this.options;
      return drafts.map((draft) => buildRun({ ...draft, agent: agent ?? draft.agent }, this.config, tally, date));
    } catch (error) {
      this.bad(group, `${format.name}: ${messageOf(error)}`);
      return [];
    }
  }

  private bad({ source, place }: Origin, problem: string): void {
    this.report.bad_records.push({ file: source.path, place, problem });
  }
}
