import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { AgenttelError } from '../platform/errors.js';
import { isObject, put } from '../platform/json.js';
import { shared } from '../platform/shared.js';
import { checked } from './check.js';
import { type Config, configSchema } from './schema.js';
import { ENCRYPTIONS } from './sections/store.js';
import { zod } from './validate.js';
import { readYamlFile } from './yaml-file.js';

/** The folder of the runs that a project commits, and the default store. */
export const TRAJECTORIES = 'trajectories';

const state = shared('settings', (): { overrides: Config; file?: { key: string; config: Config } } => ({
  overrides: {},
}));

/**
 * Sets options in code, with the keys of `agenttel.yml`. They outrank the environment and the file, and add to
 * those of earlier calls; `undefined` takes one back.
 *
 * @example configure({ store: 'runs', redact: { paths: ['customer.name'] } });
 */
export function configure(options: Config): void {
  state.overrides = merge(state.overrides, checked(options, 'configure()'), true);
}

export function settings(): Config {
  return merge(merge(fromFile(), fromEnvironment()), state.overrides);
}

/** The calls of `configure()`, and the file as it was read, for a worker process. */
export function settingsToInherit(): object {
  settings();
  return state;
}

/** A worker that read the file for itself would spend a fifth of its life loading the parser and the schema. */
export function inheritSettings(inherited: object): void {
  Object.assign(state, inherited);
}

/** Whether recording is off, without reading the file. */
export function switchedOff(): boolean {
  return (state.overrides.enabled ?? flag('AGENTTEL_ENABLED')) === false;
}

export function configPath(): string | undefined {
  const named = process.env.AGENTTEL_CONFIG_FILE;
  return named ? resolve(named) : ['agenttel.yml', 'agenttel.yaml'].map((name) => resolve(name)).find(existsSync);
}

function fromFile(): Config {
  const key = `${process.cwd()}\0${process.env.AGENTTEL_CONFIG_FILE}`;
  if (state.file?.key !== key) {
    const path = configPath();
    state.file = { key, config: path ? readYamlFile(path, configSchema(zod().z), 'agenttel') : {} };
  }
  return state.file.config;
}

function fromEnvironment(): Config {
  return {
    enabled: flag('AGENTTEL_ENABLED'),
    store: text('AGENTTEL_STORE'),
    'sample-rate': number('AGENTTEL_SAMPLE_RATE', 'a number from 0 to 1', (rate) => rate >= 0 && rate <= 1),
    s3: {
      endpoint: text('AGENTTEL_S3_ENDPOINT'),
      region: text('AGENTTEL_S3_REGION'),
      'path-style': flag('AGENTTEL_S3_PATH_STYLE'),
      encryption: choice('AGENTTEL_S3_ENCRYPTION', ENCRYPTIONS),
      'kms-key-id': text('AGENTTEL_S3_KMS_KEY_ID'),
      'bucket-key': flag('AGENTTEL_S3_BUCKET_KEY'),
    },
    spool: {
      folder: text('AGENTTEL_SPOOL_FOLDER'),
      'max-mb': number('AGENTTEL_SPOOL_MAX_MB', 'a number above 0', (size) => size > 0),
      'exit-seconds': number('AGENTTEL_SPOOL_EXIT_SECONDS', 'a number of seconds', (seconds) => seconds >= 0),
    },
    redact: { enabled: flag('AGENTTEL_REDACT') },
    topology: {
      team: text('AGENTTEL_TOPOLOGY_TEAM'),
      tier: text('AGENTTEL_TOPOLOGY_TIER'),
      domain: text('AGENTTEL_TOPOLOGY_DOMAIN'),
      'on-call-channel': text('AGENTTEL_TOPOLOGY_ON_CALL_CHANNEL'),
      'repo-url': text('AGENTTEL_TOPOLOGY_REPO_URL'),
    },
    deployment: { version: text('AGENTTEL_DEPLOYMENT_VERSION'), 'commit-sha': text('AGENTTEL_DEPLOYMENT_COMMIT_SHA') },
  };
}

function text(name: string): string | undefined {
  return process.env[name]?.trim() || undefined;
}

function number(name: string, expected: string, fits: (value: number) => boolean): number | undefined {
  const value = text(name);
  if (value !== undefined && !fits(Number(value))) throw badVariable(name, expected);
  return value === undefined ? undefined : Number(value);
}

function choice<T extends string>(name: string, choices: readonly T[]): T | undefined {
  const value = text(name);
  const chosen = choices.find((one) => one === value);
  if (value !== undefined && !chosen) throw badVariable(name, `one of ${choices.join(', ')}`);
  return chosen;
}

function badVariable(name: string, expected: string): AgenttelError {
  return new AgenttelError('BAD_CONFIG', `${name} is "${text(name)}". Set it to ${expected}.`);
}

function flag(name: string): boolean | undefined {
  const value = text(name);
  return value ? !/^(false|0|no|off)$/i.test(value) : undefined;
}

function merge<T extends object>(lower: T, higher: T, unset = false): T {
  const merged = { ...lower };
  for (const [key, value] of Object.entries(higher)) {
    const below: unknown = Object.hasOwn(lower, key) ? Reflect.get(lower, key) : undefined;
    if (isObject(value)) put(merged, key, merge(isObject(below) ? below : {}, value, unset));
    else if (value !== undefined) put(merged, key, value);
    else if (unset) Reflect.deleteProperty(merged, key);
  }
  return merged;
}
