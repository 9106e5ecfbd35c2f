import { pathToFileURL } from 'node:url';
import type { HeaderList } from '../../format/wire/headers.js';
import { ownFile } from '../../platform/own-file.js';
import type { Unset } from '../replay/unset-variables.js';
import type { WhatIf } from '../replay/what-if/options.js';

/** The variable through which `agenttel replay -- <command>` tells the program's process what to do. */
export const REPLAY_VARIABLE = 'AGENTTEL_REPLAY';

/** `run` is the file to replay. The program writes the replayed run to `result`, and its `Progress` to `progress`. */
export type ReplayRequest = {
  run: string;
  result: string;
  progress: string;
  headers: HeaderList;
  patience?: number;
  whatIf?: WhatIf;
};

/** How far the program got. `problem` says why it never came to the run. */
export type Progress = { started: boolean; unset: Unset; problem?: string };

/** The environment in which any Node process that a command starts loads `agenttel/register`. */
export function registeringEnvironment(extra: NodeJS.ProcessEnv = {}, base = process.env): NodeJS.ProcessEnv {
  const option = `--import=${pathToFileURL(ownFile('register.js')).href}`;
  return { ...base, ...extra, NODE_OPTIONS: [option, base.NODE_OPTIONS].filter(Boolean).join(' ') };
}
