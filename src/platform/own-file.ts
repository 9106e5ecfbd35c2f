import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

// A bundle in CommonJS has no `import.meta`.
const file = import.meta.url ? fileURLToPath(import.meta.url) : __filename;

/** `src`, whether this file is the source or a part of the build, and a `require` that finds our dependencies. */
export const OWN_FOLDER = dirname(file).replace(/[\\/]platform$/, '');
export const ownRequire = createRequire(file);

/** A file that is started by its path, from its place under `src`. scripts/build.mjs lists these. */
export function ownFile(path: string): string {
  return join(OWN_FOLDER, path);
}

export function ownVersion(): string {
  return ownRequire('agenttel/package.json').version;
}
