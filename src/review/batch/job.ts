import type { Config } from '../../config/schema.js';
import type { WhatIf } from '../../engine/replay/what-if/options.js';
import type { Diff } from '../../format/diff/change.js';
import { isAgenttelError, messageOf } from '../../platform/errors.js';

/** What to do with each run. */
export type ReplayJob = {
  /** The module that defines the agent. */
  module?: string;
  /** Starts a program that was recorded with no code change. */
  command?: string[];
  /** For a recorded server: `Name: value` lines to send in place of redacted headers. */
  header?: string[];
  /** Where to write the replayed run. */
  out?: string;
  /** Stores a replay that drifted in place of its recording. */
  update?: boolean;
  /** Updates even where the recording is the better run. */
  force?: boolean;
  /** Fails on anything unchecked. The default is `replay.strict` of the settings. */
  strict?: boolean;
  whatIf?: WhatIf;
  /** What to send back beside the diff. */
  include?: ('runs' | 'settings')[];
};

export type Replayed = {
  run_id: string;
  agent: string;
  path: string;
  diff: Diff;
  /** Set where an update was asked for and the run drifted. */
  update?: { done: boolean; message: string };
  /** For a run that drifted: why an update would be refused, and what to do, if it would be. */
  objection?: { reason: string; next: string };
  /** The recording and its replay, each as the text of a trajectory file. */
  runs?: { before: string; after: string };
  /** The settings in force once the agent's code had loaded, its `configure()` calls included. */
  settings?: Config;
};

/** A run that could not be replayed. `stack` is set where the cause is none that we foresaw. */
export type Unreplayed = { path: string; error: string; stack?: string };

export type Outcome = Replayed | Unreplayed;

/** With `here`, the agent runs in this process, where a debugger or the terminal can reach it. */
export type Order = { path: string; job: ReplayJob; here?: boolean };

/** Holds the key that signs evidence, which the agent's code must not see. */
export const KEY_VARIABLE = 'AGENTTEL_SIGNING_KEY';

export function unreplayed(path: string, error: unknown): Unreplayed {
  const stack = !isAgenttelError(error) && error instanceof Error ? error.stack : undefined;
  return { path, error: messageOf(error), stack };
}
