import { isUtf8 } from 'node:buffer';
import { AgenttelError, isAgenttelError, messageOf } from '../../platform/errors.js';
import { isObject, type Json, parseJson } from '../../platform/json.js';
import { adviceFor, COST, checkMemory, LIMITS, weighJson } from '../../platform/limits.js';
import { clip, inert } from '../../platform/terminal.js';
import { readBytes, rowsOf, toUtf8 } from '../../platform/text-file.js';
import { stateHash } from './digest.js';
import { Expander } from './expander.js';
import { type Line, SCHEMA_VERSION } from './run.js';
import { checkLine } from './schema.js';
import { Tally } from './tally.js';
import { assemble, isKnownLine, type Trajectory } from './trajectory.js';

const RESTORE = 'Restore the file from version control or the store, or record the run again.';

export function readTrajectory(path: string): Trajectory {
  return parseTrajectory(
    attempt(path, () => readBytes(path, LIMITS.file)),
    path,
  );
}

/** A last line that was cut off is left out, with a notice. Any other damage is an error that names its line. */
export function parseTrajectory(content: string | Uint8Array, path: string): Trajectory {
  const text = typeof content === 'string' ? Buffer.from(content) : attempt(path, () => toUtf8(content, LIMITS.file));
  const reader = new LineReader();
  const rows = rowsOf(text);
  let cutAt: number | undefined;
  for (const { number, bytes } of rows) {
    try {
      reader.read(bytes);
    } catch (cause) {
      if (!(cause instanceof Unfinished && rows.next().done)) throw refusal(`${path}, line ${number}`, cause);
      cutAt = number;
    }
  }
  if (reader.lines.length === 0) throw new AgenttelError('BAD_TRAJECTORY', `${path} is empty. ${RESTORE}`);
  const trajectory = assemble(reader.lines, path);
  checkNothingLost(trajectory, path);
  if (cutAt) trajectory.notices.push({ kind: 'cut_off', message: `${path} is cut off in line ${cutAt}.` });
  if (trajectory.header.replay_of === undefined) noteEdits(trajectory);
  return trajectory;
}

function attempt<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw refusal(`Cannot read ${path}`, cause);
  }
}

function refusal(place: string, cause: unknown): AgenttelError {
  const next = isAgenttelError(cause) ? '' : ` ${adviceFor(cause, RESTORE)}`;
  return new AgenttelError('BAD_TRAJECTORY', `${place}: ${clip(inert(messageOf(cause)), 500)}.${next}`, { cause });
}

/** A line that may have been cut off, if it turns out to be the last. */
class Unfinished extends RangeError {}

class LineReader {
  readonly lines: Line[] = [];
  private readonly expander = new Expander();
  private readonly tally = new Tally();
  private ended = false;
  private held = 0;
  private passing = 0;
  private mostPassing = 0;

  read(bytes: Buffer): void {
    this.tally.addBytes(bytes.length);
    checkMemory(this.held + bytes.length * COST.character);
    const row = bytes.toString().trim();
    if (row === '') return;
    const [weight, text] = [weighJson(row), row.length * COST.character];
    this.passing = 0;
    this.hold(weight, 2 * text + (weight - text) / 2);
    const value = parseJson(row);
    if (value === undefined) throw this.notJson(row);
    if (!isUtf8(bytes)) throw new AgenttelError('BAD_TRAJECTORY', 'it is in an old code page. Save the file as UTF-8');
    const line = this.checked(value);
    this.hold(this.tally.addContent(line), 0);
    this.ended ||= line.type === 'end';
    this.lines.push(line);
  }

  /** Counts heap that is `kept`, and the copies that checking and hashing a line make for a while. */
  private readonly hold = (kept: number, passing = 2 * kept): void => {
    this.held += kept;
    this.passing += passing;
    this.mostPassing = Math.max(this.mostPassing, this.passing);
    checkMemory(this.held + this.mostPassing);
  };

  private notJson(row: string): Error {
    if (/^(<{7}|={7}|>{7})/.test(row)) return new RangeError('it is a merge conflict marker');
    if (row.startsWith('version https://git-lfs')) {
      return new AgenttelError('BAD_TRAJECTORY', 'this is a Git LFS pointer. Fetch the run with `git lfs pull`');
    }
    const mayBeCut = row.startsWith('{') && this.lines.length > 0 && !this.ended;
    return new (mayBeCut ? Unfinished : RangeError)('it is not valid JSON');
  }

  private checked(value: Json): Line {
    if (!isObject(value) || typeof value.type !== 'string') throw new RangeError('it has no "type"');
    const first = this.lines.length === 0;
    if (first !== (value.type === 'run')) {
      throw new RangeError(first ? 'a trajectory starts with a "run" line' : 'a second run starts here');
    }
    if (first && typeof value.schema_version === 'number' && value.schema_version > SCHEMA_VERSION) {
      const versions = `schema version ${value.schema_version}, and this agenttel reads up to ${SCHEMA_VERSION}`;
      throw new AgenttelError('BAD_TRAJECTORY', `the run has ${versions}: upgrade agenttel`);
    }
    const { type } = value;
    if (this.ended && isKnownLine({ type })) throw new RangeError('it comes after the end of the run');
    const line = type === 'step' ? this.expander.expand(value, this.hold) : value;
    checkLine(type, line);
    return line as Line; // Checked just above. Lines of unknown types are carried along.
  }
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
