import type { Link } from '../trajectory/run.js';

/** A part of a value that gives its content later. `key` is the field that holds it. */
export type LatePart =
  { kind: 'stream'; value: object; key: string } | { kind: 'getters' | 'methods'; value: object; keys: string[] };

export type EncodeOptions = {
  onLoss?(what: string): void;
  onSignal?(signal: AbortSignal): void;
  /** Gives the link under which the run will record each use of the part, if it will. */
  onLatePart?(part: LatePart): Link | undefined;
  /** The value is never given back, so what only a restored one needs is left out. */
  comparedOnly?: boolean;
  /** Looks past the enumerable fields. A log line should not, nor a replay of a run from a release that did not. */
  hiddenState?: boolean;
};
