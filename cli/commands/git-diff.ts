import { readFileSync } from 'node:fs';
import { AgenttelError, messageOf } from '../../src/platform/errors.js';
import { inert, type Paint, paintFor } from '../../src/platform/terminal.js';
import { entryOf, parse } from '../../src/review/git/diff-base.js';
import { outline } from '../../src/review/git/outline.js';
import { entryText } from '../../src/review/reports/plain.js';
import { enterFolder } from '../folder.js';
import { print } from '../output.js';

/** Git gives a text converter one file, and a diff command `path old hash mode new hash mode`, then any new name. */
export async function gitDiff(args: string[], { project }: { project?: string }): Promise<number> {
  const [path, oldFile, oldHash, , newFile, newHash, , newPath = path] = args;
  if (path === undefined || ![1, 7, 8, 9].includes(args.length))
    throw new AgenttelError('BAD_USAGE', 'git runs this command. Set that up with `agenttel init --diff-driver`.');
  // Any status but 0 makes git give up on the files that follow.
  try {
    if (oldFile === undefined || newFile === undefined) print(...convert(path));
    else {
      const [before, after] = [bytesOf(oldFile, oldHash), bytesOf(newFile, newHash)];
      enterFolder(project);
      print(...compare(path, before, newPath ?? path, after), '');
    }
  } catch (error) {
    print(`${inert(path)}: ${inert(messageOf(error))}`);
  }
  return 0;
}

function bytesOf(file: string, hash: string | undefined): Buffer | undefined {
  return hash === '.' ? undefined : readFileSync(file);
}

function convert(path: string): string[] {
  const bytes = readFileSync(path);
  const file = parse(path, bytes, 'This run');
  return 'error' in file ? [file.error, ...bytes.toString().split(/\r?\n/)].map(inert) : outline(file.run);
}

function compare(oldPath: string, oldBytes: Buffer | undefined, path: string, bytes: Buffer | undefined): string[] {
  const paint: Paint = paintFor({ isTTY: process.stdout.isTTY || Boolean(process.env.GIT_PAGER_IN_USE) });
  const label = oldPath === path ? path : `${oldPath} → ${path}`;
  const before = oldBytes && parse(oldPath, oldBytes, `${oldPath} (before)`);
  const after = bytes && parse(path, bytes);
  if (before && 'error' in before) return [entryText(before, paint)];
  if (after && 'error' in after) return [entryText(after, paint)];
  if (before && after) return [entryText({ ...entryOf({ before, after }), label }, paint)];
  const lone = before ?? after;
  if (!lone) return [];
  return [
    entryText({ ...entryOf(before ? { before } : { after: lone }), label }, paint),
    ...outline(lone.run).map((line) => (before ? paint('red', `- ${line}`) : paint('green', `+ ${line}`))),
  ];
}
