import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import { serialise } from '../../../format/trajectory/writer.js';
import { isObject, type Json } from '../../../platform/json.js';
import { stepsKept } from '../losses.js';
import type { Unset } from '../unset-variables.js';
import { LACK_NOTICE, setVariables } from './wording.js';

const MISSING_MODULE = /Cannot find (?:package|module) '([^']+)'/;
const MISSING_FILE = /ENOENT: no such file or directory, \w+ '([^']+)'/;
const COMPLAINT =
  /missing|required|\bmust\b|\b(un)?set\b|undefined|not (defined|found|configured|provided)|\benv|empty/i;
const UNDEFINED_ADDRESS = /(URL|URI)\b.*\bundefined\b|(^|\s|:\/\/)undefined[/:]/;

/** What is lacking, where the replay itself says so. */
export function evidentLack(recorded: Trajectory, replayed: Trajectory, unset: Unset): string | undefined {
  const complaints = complaintsIn(recorded, replayed);
  const named = wasThrown(replayed) ? namedIn(complaints, unset) : [];
  return (
    replayed.notices.find(({ kind }) => kind === LACK_NOTICE)?.message ??
    missingModule(complaints) ??
    missingFile(complaints) ??
    (named.length > 0 ? setVariables(named) : undefined)
  );
}

/** The unset variables that may be to blame: the app's own, and those that an SDK asked for and then wanted. */
export function suspects(recorded: Trajectory, replayed: Trajectory, unset: Unset): string[] {
  const named = namedIn(complaintsIn(recorded, replayed), unset);
  return unset.all.filter((name) => unset.byApp.includes(name) || named.includes(name) || name.endsWith('_API_KEY'));
}

/** For an agent that cannot be loaded again with other variables, so that its words are all there is to go by. */
export function guessedLack(recorded: Trajectory, replayed: Trajectory, unset: Unset): string | undefined {
  const complaints = complaintsIn(recorded, replayed);
  const named = namedIn(complaints, unset);
  const names = named.length === 0 && complaints.some((text) => UNDEFINED_ADDRESS.test(text)) ? unset.byApp : named;
  return names.length > 0 ? setVariables(names) : undefined;
}

function missingModule(complaints: string[]): string | undefined {
  const name = firstMatch(complaints, MISSING_MODULE);
  return name && `the code imports ${name}, which is missing. Install or build it, and replay again.`;
}

function missingFile(complaints: string[]): string | undefined {
  const path = firstMatch(complaints, MISSING_FILE);
  return path && `the code needs the file ${path}, which is missing. Put it there, or read it inside effect().`;
}

/** An SDK that wants its key, or the app's own check. */
function namedIn(complaints: string[], { all }: Unset): string[] {
  const words = new Set(complaints.filter((text) => COMPLAINT.test(text)).flatMap((text) => text.split(/\W+/)));
  return all.filter((name) => words.has(name));
}

/** Code that calls `process.exit` has printed its reason, and our error does not have it. */
function wasThrown({ end }: Trajectory): boolean {
  return end.error !== undefined && !JSON.stringify(end.error).includes('process.exit(');
}

/**
 * The texts in which the replay tells what went wrong: its error, or else wherever the code may have put one that it
 * caught. What the recording has too, such as a tool's error, is nothing that this machine lacks.
 */
function complaintsIn(recorded: Trajectory, replayed: Trajectory): string[] {
  const { end, steps, logs } = replayed;
  const stoppedEarly = stepsKept(recorded, replayed) < recorded.steps.filter(({ inner }) => !inner).length;
  const caught = [
    end.output,
    ...steps.filter(({ role }) => role === 'agent').map(({ observation }) => observation.error),
    ...(stoppedEarly || end.status !== recorded.end.status ? logs : []),
  ];
  const known = serialise(recorded.lines);
  return (wasThrown(replayed) ? [end.error] : caught)
    .flatMap(textsIn)
    .filter((text) => !known.includes(JSON.stringify(text).slice(1, -1)));
}

function textsIn(value: Json | undefined): string[] {
  if (typeof value === 'string') return [value];
  if (Array.isArray(value)) return value.flatMap(textsIn);
  if (!isObject(value)) return [];
  // Node's `Invalid URL` has the address in a field.
  const address =
    isObject(value.fields) && value.fields.code === 'ERR_INVALID_URL' ? [`URL ${value.fields.input}`] : [];
  return [...address, ...Object.entries(value).flatMap(([key, field]) => (key === 'stack' ? [] : textsIn(field)))];
}

function firstMatch(texts: string[], pattern: RegExp): string | undefined {
  return texts.map((text) => pattern.exec(text)?.[1]).find(Boolean);
}
