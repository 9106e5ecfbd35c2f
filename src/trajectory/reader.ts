import { readFileSync } from 'node:fs';
import type { z } from 'zod';
import { AgenttelError, messageOf } from '../errors.js';
import { decodeText } from '../text-file.js';
import { fromDelta } from './delta.js';
import { stateHash } from './digest.js';
import { unpackFrames, withFrames } from './frames.js';
import { isObject, type Json, type JsonObject, parseJson } from './json.js';
import { type Line, SCHEMA_VERSION } from './run.js';
import { lineSchemas } from './schema.js';
import { assemble, type Trajectory } from './trajectory.js';

const SCHEMAS = new Map<string, z.ZodType>(Object.entries(lineSchemas));
const RESTORE = 'Restore the file from version control or the store, or record the run again.';

export function readTrajectory(path: string): Trajectory {
  let text: string;
  try {
    text = decodeText(readFileSync(path));
  } catch (cause) {
    throw new AgenttelError('BAD_TRAJECTORY', `Cannot read ${path}: ${messageOf(cause)}. ${RESTORE}`, { cause });
  }
  return parseTrajectory(text, path);
}

/** A last line that was cut off is left out, with a notice. Any other damage is an error that names its line. */
export function parseTrajectory(text: string, path: string): Trajectory {
  const rows = text.split(/\r\n?|\n/).map((row) => row.trim());
  const last = rows.findLastIndex(Boolean);
  const bases = new Map<number, JsonObject>();
  const lines: Line[] = [];
  let ended = false;
  let cutAt: number | undefined;
  for (const [index, row] of rows.entries()) {
    if (!row) continue;
    const value = parseJson(row);
    if (value === undefined && index === last && row.startsWith('{') && lines.length > 0 && !ended) {
      cutAt = index + 1;
      break;
    }
    try {
      const line = parseLine(value, row, lines.length === 0, bases);
      if (ended && SCHEMAS.has(line.type)) throw new RangeError('it comes after the end of the run');
      ended ||= line.type === 'end';
      lines.push(line);
    } catch (cause) {
      const next = cause instanceof AgenttelError ? '' : ` ${RESTORE}`;
      throw new AgenttelError('BAD_TRAJECTORY', `${path}, line ${index + 1}: ${messageOf(cause)}.${next}`, { cause });
    }
  }
  if (lines.length === 0) throw new AgenttelError('BAD_TRAJECTORY', `${path} is empty. ${RESTORE}`);
  const trajectory = assemble(lines, path);
  checkNothingLost(trajectory, path);
  if (cutAt) trajectory.notices.push({ kind: 'cut_off', message: `${path} is cut off in line ${cutAt}.` });
  if (trajectory.header.replay_of === undefined) noteEdits(trajectory);
  return trajectory;
}

function parseLine(value: Json | undefined, row: string, first: boolean, bases: Map<number, JsonObject>): Line {
  if (/^(<{7}|={7}|>{7})/.test(row)) throw new RangeError('it is a merge conflict marker');
  if (row.startsWith('version https://git-lfs')) {
    throw new AgenttelError('BAD_TRAJECTORY', 'this is a Git LFS pointer. Fetch the run with `git lfs pull`');
  }
  if (value === undefined) throw new RangeError('it is not valid JSON');
  if (!isObject(value) || typeof value.type !== 'string') throw new RangeError('it has no "type"');
  if (first !== (value.type === 'run')) {
    throw new RangeError(first ? 'a trajectory starts with a "run" line' : 'a second run starts here');
  }
  if (first && typeof value.schema_version === 'number' && value.schema_version > SCHEMA_VERSION) {
    const versions = `schema version ${value.schema_version}, and this agenttel reads up to ${SCHEMA_VERSION}`;
    throw new AgenttelError('BAD_TRAJECTORY', `the run has ${versions}: upgrade agenttel`);
  }
  const line = value.type === 'step' ? expand(value, bases) : value;
  const issue = SCHEMAS.get(value.type)?.safeParse(line).error?.issues[0];
  if (issue) throw new RangeError(`"${issue.path.join('.')}" of this ${value.type} line: ${issue.message}`);
  return line as Line; // Checked just above. Lines of unknown types are carried along, and never looked into.
}

function expand({ base: number, ...line }: JsonObject, bases: Map<number, JsonObject>): JsonObject {
  const base = typeof number === 'number' ? bases.get(number) : undefined;
  if (number !== undefined && !base) throw new RangeError(`it builds on step ${number}, which is missing`);
  const action = base ? fromDelta(line.action ?? null, base.action) : (line.action ?? null);
  const observation = base ? fromDelta(line.observation ?? null, base.observation) : (line.observation ?? null);
  if (typeof line.step === 'number') {
    if (bases.has(line.step)) throw new RangeError(`step ${line.step} appears twice`);
    bases.set(line.step, { action, observation });
  }
  return { ...line, action, observation: withFrames(observation, unpackFrames) };
}

function checkNothingLost({ steps, end }: Trajectory, path: string): void {
  if (end.totals.steps === steps.length) return;
  const counts = `has ${steps.length} steps, but its last line counts ${end.totals.steps}`;
  throw new AgenttelError('BAD_TRAJECTORY', `${path} ${counts}. ${RESTORE}`);
}

/** An edit by hand is allowed, but a reviewer should know of it. */
function noteEdits(trajectory: Trajectory): void {
  let previous = '';
  for (const line of trajectory.lines) {
    if (line.type !== 'step') continue;
    if (stateHash(line.inner ? '' : previous, line.action, line.observation) !== line.state_hash) {
      const message = `Step ${line.step} of ${trajectory.path} does not match its state hash: it was edited or damaged.`;
      trajectory.notices.push({ kind: 'edited', message, step: line.step });
      return;
    }
    if (!line.inner) previous = line.state_hash;
  }
}
