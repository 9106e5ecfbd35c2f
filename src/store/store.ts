import type { Line } from '../format/trajectory/run.js';
import type { Trajectory } from '../format/trajectory/trajectory.js';
import type { AgenttelError } from '../platform/errors.js';
import type { Entry, Period } from './entry.js';
import type { Summary } from './summary.js';

/** `version` changes when the content does. */
export type StoredRun = { key: string; version: string; read(): Promise<Trajectory> };

/** `name` is the run's id, as far as its file's name or its key tells it. */
export type NamedRun = StoredRun & { name: string };

export type Saved = { path: string; existed: boolean };

/** Told of a run that cannot be read. The others are still listed. */
export type OnProblem = (problem: AgenttelError, path: string) => void;

/** One copy of a run that can be deleted. In a bucket, `versions` counts its versions and delete markers. */
export type Copy = { entry: Entry; versions?: number; remove(): Promise<void> };

/** The runs to delete. `until` and `ids` only spare a store from looking at the others. */
export type Selection = { matches(entry: Entry): boolean; until?: number; ids?: string[] };

/** A place that holds runs: a folder, a bucket or a spool. */
export type Store = {
  /** As the user would type it. */
  readonly name: string;
  /** Newest first. Runs outside the period may be left out. `expected` is how many the caller means to take. */
  entries(period: Period, onProblem: OnProblem, expected?: number): AsyncIterable<Entry>;
  /** The runs whose ids start with the text. With many, it may stop after `enough`, but never omits an exact match. */
  startingWith(start: string, enough: number): Promise<Entry[]>;
  read(path: string): Promise<Trajectory>;
  summary(path: string): Promise<Summary>;
  /** Every run, in no order and without reading any. */
  all(): AsyncIterable<NamedRun>;
  /** Stores a finished run under its id, unless one is there. */
  save(lines: Line[]): Promise<Saved>;
  copies(selection: Selection, onProblem: OnProblem): Promise<Copy[]>;
};
