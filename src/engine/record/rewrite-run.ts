import { isChecksumHeader } from '../../format/redact/checksums.js';
import type { Literals } from '../../format/redact/literals.js';
import type { Redactor } from '../../format/redact/redactor.js';
import { type Rewriter, rewriteEvents, rewriteValue } from '../../format/redact/rewrite.js';
import { rewriteBody, rewriteFrames, rewriteObservation } from '../../format/redact/rewrite-body.js';
import { stateHash } from '../../format/trajectory/digest.js';
import type { Action, Line, Observation, Step } from '../../format/trajectory/run.js';
import { isObject, type Json, mapChildren } from '../../platform/json.js';
import { hashOf } from '../../telemetry/tracer/tool-span.js';
import { refitted } from './requests/describe-response.js';

type RewriterFor = ReturnType<Redactor['rewriterOf']>;

const CONTENT = /^(input|tags|resource|values|output|error|name|status_message|attributes|events|message)$/;
const LOG_ENVELOPE = /^(type|timestamp|level|event|(trace|span|run|conversation)_id)$/;
/** The last word of a preview that was cut short, which may be the start of a secret. */
const CUT_WORD = /(?<![^\s"])[^\s"]+…$/;

/** The lines of a finished run with these secrets hidden, and with hashes that fit. */
export function withoutSecrets(secrets: Literals, lines: Line[], redactor: Redactor): Line[] {
  const rewriterFor = redactor.rewriterOf(secrets);
  const hashes = new Map<string, string>();
  const content = withoutChecksums(
    lines.map((line) => rewriteContent(line, rewriterFor, hashes)),
    lines,
  );
  const telemetry = forTelemetry(rewriterFor('telemetry'), hashes);
  const rewritten = content.map((line) => (isTelemetry(line) ? rewriteLine(line, telemetry) : line));
  // After the other placeholders, whose origin they may correct, and before the end.
  const place = lines.findLastIndex(({ type }) => type !== 'end') + 1;
  return rechained(rewritten).toSpliced(place, 0, { type: 'placeholders', values: redactor.takeFresh() });
}

/** Blanks the checksums of the bodies that have changed. One that the agent passed on must stay for the replay. */
function withoutChecksums(lines: Line[], before: Line[]): Line[] {
  let text: string | undefined;
  const isPassedOn = (value: string): boolean => {
    text ??= JSON.stringify(lines.map((line) => (line.type === 'step' ? line.action : line.type === 'end' && line)));
    return text.includes(value.replace(/^W\/|"/g, ''));
  };
  const blanked = ({ headers = {} }: Observation): Observation['headers'] =>
    Object.fromEntries(
      Object.entries(headers).map(([name, value]) => [
        name,
        isChecksumHeader(name) && !isPassedOn(String(value)) ? 'REDACTED' : value,
      ]),
    );
  return lines.map((line, index) => {
    const old = before[index];
    if (line.type !== 'step' || old?.type !== 'step') return line;
    const { observation } = line;
    const isChanged = observation.headers && observation.body !== old.observation.body;
    return isChanged ? { ...line, observation: { ...observation, headers: blanked(observation) } } : line;
  });
}

function isTelemetry({ type }: Line): boolean {
  return type === 'span' || type === 'log' || type === 'metric' || type === 'notice';
}

/** `hashes` gets the new hash of each part of a step by its old one, since spans and logs quote them. */
function rewriteContent(line: Line, rewriterFor: RewriterFor, hashes: Map<string, string>): Line {
  if (line.type === 'run' || line.type === 'setup') return rewriteLine(line, rewriterFor('outside'));
  if (line.type === 'end') return rewriteLine(line, rewriterFor('agent'));
  if (line.type !== 'step') return line;
  const step = rewriteStep(line, rewriterFor);
  const [before, after] = [hashedParts(line), hashedParts(step)];
  for (const [index, part] of before.entries())
    if (part !== after[index]) hashes.set(hashOf(part), hashOf(after[index]));
  return { ...line, ...step };
}

function hashedParts({
  action,
  observation: { error, result, items, body },
}: Pick<Step, 'action' | 'observation'>): (Json | undefined)[] {
  return [action.args, error, result, items, body];
}

function rewriteStep(
  { role, action, observation, chunks }: Step,
  rewriterFor: RewriterFor,
): Pick<Step, 'action' | 'observation' | 'chunks'> {
  const own = rewriterFor('agent');
  const { body: sent, ...rest } = action;
  const asked = { ...(rewriteValue(rest, own) as Action), body: sent && rewriteBody(sent, own) }; // Only text changes.
  const answered = rewriteObservation(observation, rewriterFor(role === 'agent' ? 'agent' : 'outside'));
  const { body } = observation;
  return {
    action: asked,
    ...(body && chunks ? refitted(answered, { body, sizes: chunks }) : { observation: answered }),
  };
}

function rewriteLine(line: Line, rewriter: Rewriter): Line {
  const isContent = (key: string): boolean => (line.type === 'log' ? !LOG_ENVELOPE.test(key) : CONTENT.test(key));
  // A line is JSON, and only its text changes.
  return mapChildren(line as Json, (value, key) =>
    isContent(String(key)) ? rewriteValue(rewriteStreams(value, rewriter), rewriter, [String(key)]) : value,
  ) as Line;
}

/** A run's output may be a stream, or hold one, whose text comes in pieces. */
function rewriteStreams(value: Json, rewriter: Rewriter): Json {
  return mapChildren(value, (child, key) => {
    if (!Array.isArray(child) || !isObject(value)) return rewriteStreams(child, rewriter);
    if (key === 'items' && 'stream' in value) return rewriteEvents(child, rewriter);
    const isFrames = key === 'frames' && child.every((frame) => typeof frame === 'string');
    return isFrames ? rewriteFrames(child, rewriter) : rewriteStreams(child, rewriter);
  });
}

function forTelemetry(rewriter: Rewriter, hashes: Map<string, string>): Rewriter {
  const edits: Rewriter['edits'] = (text, path) => {
    if (path.join() === 'events,time') return [];
    const hash = hashes.get(text);
    if (hash) return [{ start: 0, end: text.length, text: hash }];
    const cut = CUT_WORD.exec(text)?.index;
    if (cut === undefined) return rewriter.edits(text, path);
    return [...rewriter.edits(text.slice(0, cut), path), { start: cut, end: text.length, text: '…' }];
  };
  return { edits, number: rewriter.number };
}

function rechained(lines: Line[]): Line[] {
  let previous = '';
  return lines.map((line) => {
    if (line.type !== 'step') return line;
    const hash = stateHash(line.inner ? '' : previous, line.action, line.observation);
    if (!line.inner) previous = hash;
    return { ...line, state_hash: hash };
  });
}
