import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { outside, type ProcessSeal } from '../../platform/context.js';
import type { JsonObject } from '../../platform/json.js';
import { real } from '../../platform/real.js';
import { agents, type Definition } from '../record/agent.js';
import { within } from '../record/scope.js';
import { holdCredentials } from './credentials.js';
import { watchForStall } from './stall.js';
import { type Unset, watchUnset } from './unset-variables.js';

const POLL_MS = 20;
/** How many polls a module's top level may take after the agent is defined, or after it was brought to a halt. */
const PATIENCE = { defined: 150, parked: 50 };

export type Loaded = {
  exports: object;
  defined: Map<string, Definition>;
  unset: Unset;
  error?: unknown;
  parked?: string;
  /** Why its top level is taken to wait for ever. */
  stalled?: string;
};

const modules = new Map<string, Promise<Loaded>>();
let typeScript: Promise<void> | undefined;

/**
 * Imports the user's module under the seal. A script may call its agent at the top level: that call never returns,
 * so the module counts as loaded once it gets there.
 */
export function loadModule(file: string, agent: string, setup: JsonObject, patience?: number): Promise<Loaded> {
  const loading = modules.get(file) ?? load(file, agent, setup, patience);
  modules.set(file, loading);
  return loading;
}

async function load(file: string, agent: string, setup: JsonObject, patience?: number): Promise<Loaded> {
  if (!/\.[cm]?js$/.test(file) || existsSync('tsconfig.json')) {
    typeScript ??= outside(registerTypeScript);
    await typeScript;
  }
  const release = holdCredentials();
  const before = new Set(agents.byName.values());
  const result: Partial<Loaded> = {};
  const variables = watchUnset();
  const stall = watchForStall(patience);
  stall.stalled.then((stalled) => Object.assign(result, { stalled }));
  const seal: ProcessSeal = { setup, onParked: (call) => Object.assign(result, { parked: call }) };
  const imported = within(seal, () => import(pathToFileURL(file).href)).then(
    (exports) => Object.assign(result, { exports }),
    (error) => Object.assign(result, { exports: {}, error }),
  );
  const defined = (): Map<string, Definition> =>
    new Map([...agents.byName].filter(([, definition]) => !before.has(definition)));

  for (let sinceDefined = 0, sinceParked = 0; !result.exports && !result.stalled; ) {
    await Promise.race([imported, new Promise((resolve) => outside(() => real.setTimeout(resolve, POLL_MS)))]);
    sinceDefined += Number(defined().has(agent));
    sinceParked += Number(result.parked !== undefined);
    if ((sinceDefined > 0 && sinceParked > 1) || sinceDefined > PATIENCE.defined || sinceParked > PATIENCE.parked)
      break;
  }
  const unset = variables.seen();
  variables.stop();
  stall.stop();
  release();
  return { exports: {}, ...result, defined: defined(), unset };
}

/** tsx brings TypeScript, tsconfig paths and source maps, to ES modules and CommonJS alike. */
export async function registerTypeScript(): Promise<void> {
  const [esm, commonJs] = await Promise.all([import('tsx/esm/api'), import('tsx/cjs/api')]);
  commonJs.register();
  esm.register();
}
