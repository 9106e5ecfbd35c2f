import type { Config } from '../../config/schema.js';
import type { Line } from '../../format/trajectory/run.js';
import type { Learned } from './recorded-world.js';
import type { Unset } from './unset-variables.js';
import type { WhatIf } from './what-if/options.js';

/** How to run the agent once. It may cross a process boundary, so it holds data only. */
export type Manner = Learned & {
  whatIf?: WhatIf;
  /** Nothing that the agent prints is shown. Every pass but the first is silent. */
  silent?: boolean;
  /** Variables to set before the agent's code loads. */
  variables?: Record<string, string>;
};

/** What running the agent once gave. */
export type Pass = {
  lines: Line[];
  /** The settings in force once the agent's code had loaded, its `configure()` calls included. */
  settings: Config;
  unset: Unset;
  /** The words that were taken for generated ids. */
  renamed?: ReadonlySet<string>;
  /** One of the `constants` came up again. */
  foundConstant?: boolean;
  /** Secrets that it learned of late, where knowing them from the start could make a difference. */
  lateSecrets?: string[];
  /** What an earlier replay had used too: the process that we loaded the agent in, or the caller's function. */
  reused?: 'process' | 'function';
};

/** Where a run's agent is replayed. */
export type Replayer = {
  pass(manner: Manner): Promise<Pass>;
  /** Each silent pass has a new process, and so can be given `variables`. */
  isolated: boolean;
  /** A second pass is of no use, or would stop at every breakpoint again. */
  once: boolean;
};

/**
 * The pass that stands for the replay. If ids had to be renamed, the agent runs once more: a generated id is new again,
 * while a changed constant is not, and is drift. It also runs again if it used a value before it knew it to be secret.
 */
export async function decidingPass({ pass, once }: Replayer, whatIf?: WhatIf): Promise<Pass> {
  if (whatIf || once) return pass({ whatIf });
  const naive = await pass({ constants: new Set() });
  const secrets = naive.lateSecrets;
  const first = secrets ? await pass({ constants: new Set(), secrets, silent: true }) : naive;
  if (!first.renamed?.size) return first;
  const second = await pass({ constants: first.renamed, secrets, silent: true });
  return second.foundConstant ? second : first;
}

export function isDebugged(): boolean {
  return process.features.inspector && process.getBuiltinModule('node:inspector').url() !== undefined;
}
