import { statSync } from 'node:fs';
import { settings } from '../../config/settings.js';
import type { Status, Totals } from '../../format/trajectory/run.js';
import { isAgenttelError } from '../../platform/errors.js';
import { OverLimit } from '../../platform/limits.js';
import { type Built, buildRun } from './build-run.js';
import { Destination, type Outcome } from './destination.js';
import { problemOf } from './formats/format.js';
import { type File, type Found, filesOf, type Origin, readFile } from './gather.js';
import { type Group, type Taken, Waiting } from './waiting.js';

type ImportOptions = {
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

type Problem = { file: string; place: string; problem: string };

export type ImportReport = {
  runs: ImportedRun[];
  bad_records: Problem[];
  /** Files in a folder that hold nothing to import. */
  skipped_files: string[];
  /** Sound records that are part of no run, such as a log line outside any trace. */
  other_records: number;
};

const BUDGET = 128 * 1024 * 1024;
const JSON_FILE = /\.(jsonl?|ndjson|har)(\.gz)?$/i;

/** Imports files and folders into the store. A bad record is reported and the rest go on; a store's fault throws. */
export async function importRuns(paths: string[], options: ImportOptions = {}): Promise<ImportReport> {
  const files = filesOf(paths);
  const canReadAgain = files.every(({ path }) => statSync(path).isFile());
  const waiting = new Waiting(options.budget ?? BUDGET, canReadAgain);
  return new Import(await Destination.open(), waiting, options).run(files);
}

class Import {
  private readonly report: ImportReport = { runs: [], bad_records: [], skipped_files: [], other_records: 0 };
  private readonly config = settings();
  private readonly repeats = new Map<string, number>();

  constructor(
    private readonly destination: Destination,
    private readonly waiting: Waiting,
    private readonly options: ImportOptions,
  ) {}

  async run(files: File[]): Promise<ImportReport> {
    for (const file of files) await this.readFirst(file);
    await this.storeWaiting();
    for (let round = 0; round < this.waiting.rounds; round++) {
      for (const { path } of files) await this.readAgain(path, round);
      await this.storeWaiting();
    }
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
    try {
      this.waiting.add(found);
    } catch (error) {
      if (!(error instanceof OverLimit)) throw error;
      this.bad(found, `with this record, a run is left out: ${error.message}`);
    }
  }

  private async readAgain(path: string, round: number): Promise<void> {
    for await (const found of readFile(path, this.options.model)) {
      if (found.kind === 'piece' && found.piece.group !== undefined) this.waiting.addInRound(found, round);
    }
  }

  private async storeWaiting(): Promise<void> {
    for (const group of this.waiting.drain()) await this.store(group);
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
    const repeats = (content: string): number => {
      const key = `${source.path} ${content}`;
      const earlier = this.repeats.get(key) ?? 0;
      this.repeats.set(key, earlier + 1);
      return earlier;
    };
    try {
      const drafts = format.drafts(values, source);
      if (drafts.length === 0) this.report.other_records += values.length;
      const { agent, date } = this.options;
      return drafts.map((draft) => buildRun({ ...draft, agent: agent ?? draft.agent }, this.config, repeats, date));
    } catch (error) {
      this.bad(group, problemOf(format, error));
      return [];
    }
  }

  private bad({ source, place }: Origin, problem: string): void {
    this.report.bad_records.push({ file: source.path, place, problem });
  }
}
