import { pathToFileURL } from 'node:url';
import { ownFile } from '../own-file.js';
import type { WhatIf } from '../what-if/options.js';
import type { HeaderList } from '../wire/headers.js';

/** The variable through which `agenttel replay -- <command>` tells the program's process what to do. */
export const REPLAY_VARIABLE = 'AGENTTEL_REPLAY';

export type ReplayRequest = { run: string; result: string; headers: HeaderList; whatIf?: WhatIf };

/** The environment in which any Node process that a command starts loads `agenttel/register`. */
export function registeringEnvironment(extra: NodeJS.ProcessEnv = {}): NodeJS.ProcessEnv {
  const option = `--import=${pathToFileURL(ownFile('register.js')).href}`;
  return { ...process.env, ...extra, NODE_OPTIONS: [option, process.env.NODE_OPTIONS].filter(Boolean).join(' ') };
}
