// The files that relabelling writes. Every row starts with `source_run_id`, by which `forget` finds it.
import { appendFileSync, existsSync, lstatSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, join, relative, resolve } from 'node:path';
import { AgenttelError, messageOf } from '../../platform/errors.js';
import { isObject, type Json, parseJson } from '../../platform/json.js';
import { runFolders } from '../../store/folder.js';
import { isUrl } from '../../store/location.js';
import { makeIgnoredFolder, stateFolder } from '../../store/state-folder.js';
import { type Text, writeWhole } from '../../store/write-file.js';
import { splitLines, textOf } from '../interop/text-stream.js';

export const resumeFile = (): string => stateFile('resume.jsonl');
const outputList = (): string => stateFile('outputs.jsonl');

function stateFile(name: string): string {
  const folder = join(stateFolder(), 'relabel');
  // A checkout may come from a stranger.
  const link = [folder, join(folder, name)].find((path) =>
    lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink(),
  );
  if (link) throw new AgenttelError('STORE_FAILED', `${link} is a link. Remove it.`);
  return join(folder, name);
}

export async function* linesOf(path: string): AsyncGenerator<string> {
  if (!existsSync(path)) return;
  for await (const line of splitLines(textOf(path, {}))) if (line.trim() !== '') yield line;
}

export function sourceOf(line: string): string | undefined {
  const row = parseJson(line);
  // A row that an interruption cut off still starts with its run.
  const id = isObject(row) ? row.source_run_id : /^\{"source_run_id":"([^"]+)"/.exec(line)?.[1];
  return typeof id === 'string' ? id : undefined;
}

/** Each row starts on a line of its own, also after one that was cut off. */
export function appendRow(path: string, row: Json): void {
  try {
    makeIgnoredFolder(join(stateFolder(), 'relabel'));
    appendFileSync(path, `\n${JSON.stringify(row)}`);
  } catch (cause) {
    throw new AgenttelError('STORE_FAILED', `Cannot write ${path}: ${messageOf(cause)}. Check its permissions.`, {
      cause,
    });
  }
}

/** Every output so far, as an absolute path. */
export async function knownOutputs(): Promise<string[]> {
  const paths = new Set<string>();
  for await (const line of linesOf(outputList())) {
    const path = parseJson(line);
    if (typeof path === 'string') paths.add(resolve(path));
  }
  return [...paths];
}

/** Throws unless writing this file harms nothing, and `forget` can reach it. */
export async function checkOutput(path: string): Promise<void> {
  const refuse = (cause: string): never => {
    throw new AgenttelError('BAD_USAGE', `Not written: ${path} ${cause}. Give --out another file.`);
  };
  if (isUrl(path)) refuse('is not a local file');
  if (runFolders().some((folder) => isWithin(folder, path))) refuse('is among the runs');
  if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) refuse('is not a file');
  for await (const line of linesOf(path)) {
    if (sourceOf(line) === undefined) refuse('holds something that relabel did not write');
  }
}

/** Notes the file before it holds a row. One inside the project is noted relative to it, and moves with it. */
export async function writeOutput(path: string, rows: Text): Promise<void> {
  const noted = isWithin('.', path) ? relative('.', path) : resolve(path);
  if (!(await knownOutputs()).includes(resolve(path))) appendRow(outputList(), noted);
  await rewrite(path, rows);
}

/** Through a link, so that the file behind it does not keep the old rows. */
export function rewrite(path: string, rows: Text): Promise<void> {
  return writeWhole(existsSync(path) ? realpathSync(path) : path, rows);
}

function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return !/^\.\.($|[\\/])/.test(way) && !isAbsolute(way);
}
