import { readFileSync, statSync } from 'node:fs';
import { randomBytes } from '../boundaries/clock/chance.js';
import { sourceFiles } from './source-files.js';

const UUID = /[\da-f]{8}-[\da-f]{4}-[47][\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}/i;
const ULID = /(^|[_-])[0-7][\dA-HJKMNP-TV-Z]{25}($|[_-])/i;
const MAX_FILE = 1024 * 1024;
const MAX_TEXT = 64 * 1024 * 1024;

/**
 * Whether two words could be the same generated id, made twice. A hash or a number of the same length is not, so
 * all but the well-known shapes need random bytes to have been drawn. Where a second replay will tell an id from a
 * constant (`checked`), any shape will do.
 */
export function looksGenerated(
  recorded: string,
  actual: string,
  core: [string, string],
  drewInRun: boolean,
  checked: boolean,
): boolean {
  if (recorded.length !== actual.length || core[0].length < 4) return false;
  if ([UUID, ULID].some((shape) => shape.test(recorded) && shape.test(actual))) return true;
  // nanoid draws its bytes in bulk, perhaps before we were loaded; its default length gives it away.
  const drawn = drewInRun || randomBytes.drawn || /(^|[_-])[\w-]{21}$/.test(actual);
  const isWord = (text: string): boolean => /^[A-Z]?[a-z]{2,}([A-Z_-][a-z]{2,})*\d{0,2}$/.test(text);
  if (!drawn || (core.every(isWord) && !drewInRun) || actual.length < 6) return false;
  if (checked) return true;
  const differing = [...core[0]].filter((character, index) => character !== core[1][index]).length;
  return differing >= core[0].length / 2 && (drewInRun || !/^[\da-f-]+$/i.test(core.join('')));
}

let project: { folder: string; text: string } | undefined;

/** An id that is written in the project's files or its environment is a constant, and a change of it is drift. */
export function isConstant(id: string): boolean {
  return projectText().includes(id) || Object.values(process.env).some((value) => value?.includes(id));
}

/** The project's own source and data files, one after another. */
export function projectText(): string {
  if (project?.folder !== process.cwd()) project = { folder: process.cwd(), text: readProject() };
  return project.text;
}

function readProject(): string {
  let text = '';
  for (const file of sourceFiles('**/*.{js,jsx,mjs,cjs,ts,tsx,mts,cts,json,yml,yaml,toml,md,txt}')) {
    try {
      if (text.length < MAX_TEXT && statSync(file).size < MAX_FILE) text += readFileSync(file, 'latin1');
    } catch {
      // A file that we cannot read, the agent cannot read either.
    }
  }
  return text;
}
