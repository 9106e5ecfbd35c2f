import { isObject, type Json } from '../../platform/json.js';
import { escapeRegExp } from '../../platform/patterns.js';
import { spellings } from '../redact/escapes.js';
import { type Edit, type Rewriter, rewriteValue } from '../redact/rewrite.js';
import { digest } from '../trajectory/digest.js';
import type { Step } from '../trajectory/run.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import { documentsOf } from '../wire/body.js';

const ID_FIELD = /^(id|\w+_id|\w+Id|signature|thoughtSignature|encrypted_content|system_fingerprint|redactedContent)$/;
const TIME =
  /\d{4}-\d\d-\d\dT\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)|\w{3}, \d\d \w{3} \d{4} [\d:]{8} GMT|\b1\d{9}(?:\d{3})?\b/g;
const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/g;
const CLOCK_SKEW_MS = 5 * 60_000;

/**
 * The run without what differs between any two live runs: ids that the provider made up, ids from `randomUUID`,
 * and times that fall within the run. Any other date or id is data.
 */
export function withoutNoise(run: Trajectory, other = run): Trajectory {
  const own = ownValuesThatDiffer(run, other);
  const ids = providerIds(run.steps).set(run.header.run_id, '<run id>');
  for (const [, kind, , ...values] of run.reads)
    if (kind === 'uuid') for (const value of values) ids.set(String(value), '<uuid>');
  const start = Date.parse(run.header.started_at);
  const isNow = (ms: number): boolean =>
    ms >= start - CLOCK_SKEW_MS && ms <= start + run.end.duration_ms + CLOCK_SKEW_MS;
  const isNowNumber = (value: number): boolean => isNow(value) || isNow(value * 1000);

  const rewriter: Rewriter = {
    done: new WeakMap(),
    number: (value) => (isNowNumber(value) ? 0 : value),
    edits(text) {
      const whole = ids.get(text);
      if (whole) return [{ start: 0, end: text.length, text: whole }];
      const edit = (match: RegExpExecArray, replacement: string | undefined): Edit[] =>
        replacement ? [{ start: match.index, end: match.index + match[0].length, text: replacement }] : [];
      return [
        ...own.flatMap(({ pattern, check }) =>
          [...text.matchAll(pattern)].flatMap((match) => edit(match, `${match[0]} (${check})`)),
        ),
        ...[...text.matchAll(UUID)].flatMap((match) => edit(match, ids.get(match[0]))),
        ...[...text.matchAll(TIME)].flatMap((match) =>
          edit(match, isNow(Date.parse(match[0])) || isNowNumber(Number(match[0])) ? '<time>' : undefined),
        ),
      ].sort((a, b) => a.start - b.start);
    },
  };
  const quiet = <T>(value: T): T => (value === undefined ? value : (rewriteValue(value as Json, rewriter) as T)); // Only leaves change.
  return {
    ...run,
    header: { ...run.header, input: quiet(run.header.input) },
    steps: run.steps.map((step) => ({
      ...step,
      action: quiet(step.action),
      observation: quiet(step.role === 'model' ? { ...step.observation, body: undefined } : step.observation),
    })),
    end: {
      ...run.end,
      output: quiet(own.length > 0 ? inOnePiece(run.end.output) : run.end.output),
      error: quiet(run.end.error),
    },
  };
}

/** A streamed text, so that no placeholder in it is cut in two. */
function inOnePiece(output: Json | undefined): Json | undefined {
  if (!isObject(output) || output.stream === undefined || !Array.isArray(output.items)) return output;
  return output.items.every((item) => typeof item === 'string')
    ? { ...output, items: [output.items.join('')] }
    : output;
}

/** Two recordings number their placeholders alike, so only a check tells that the code now has another address. */
function ownValuesThatDiffer(run: Trajectory, other: Trajectory): { pattern: RegExp; check: string }[] {
  const checks = new Map(other.placeholders.map(({ text, check }) => [text, check]));
  return run.placeholders.flatMap(({ text, check }) =>
    check && (checks.get(text) ?? check) !== check
      ? [{ pattern: new RegExp(spellings(text).map(escapeRegExp).join('|'), 'g'), check }]
      : [],
  );
}

function providerIds(steps: Step[]): Map<string, string> {
  const ids = new Map<string, string>();
  const collect = (value: Json): void => {
    if (Array.isArray(value)) value.forEach(collect);
    for (const [key, child] of isObject(value) ? Object.entries(value) : []) {
      if (typeof child === 'string' && child.length > 5 && ID_FIELD.test(key)) ids.set(child, '<provider id>');
      // Ids in a tool call's arguments are the model's choice.
      else if (key !== 'input' && key !== 'args') collect(child);
    }
  };
  const answers = steps.filter(({ role }) => role === 'model').map(({ observation }) => observation);
  for (const { body, headers = {} } of answers) {
    collect(documentsOf(body));
    // An SDK hangs this on its result.
    for (const [name, id] of Object.entries(headers)) if (/request-?id$/.test(name)) collect({ id });
  }
  // Named after the call, so that a result given to the wrong call still shows.
  for (const call of answers.flatMap(({ tool_calls: calls = [] }) => calls)) {
    const args = digest(call.arguments).replace(TIME, '').replace(UUID, '');
    if (call.id) ids.set(call.id, `<id of ${call.name} ${args.startsWith('#') ? '' : args}>`);
  }
  return ids;
}
