import { align, type Pair } from '../../format/diff/align.js';
import { diffTrajectories } from '../../format/diff/diff.js';
import { blamesRedaction } from '../../format/diff/hints.js';
import { providerOf } from '../../format/providers/index.js';
import type { Message } from '../../format/providers/provider.js';
import type { Step } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { isObject, type Json } from '../../platform/json.js';
import { clip, count } from '../../platform/terminal.js';

type Sides = { recorded: Trajectory; replayed: Trajectory; pairs: Pair[] };
type Both = { before: Step; after: Step };

/** An error in stored output: as a value, under the name of a field, or in the words of the JavaScript engine. */
const ERROR_SIGNS = [
  /"\$type":"Error"/,
  /"error\\?":(?!null|false|\\?"\\?"|\{"\$type":"undefined")/,
  /\b(Type|Reference|Range|Syntax)Error\b/,
  /is not (a function|a constructor|defined|iterable|valid JSON)|Cannot (read|set) properties of|Cannot destructure/,
];
/** What an agent says in place of an answer when it has caught an error. */
const APOLOGY = /\b(sorry|apologi[sz]e|went wrong|an error|try again|unavailable|failed to|unable to)\b/i;
const EMPTY = ['{"$type":"undefined"}', 'null', '""', '[]', '{}'];

/** What the recording holds and its replay does not, each as a clause. */
export function lossesIn(recorded: Trajectory, replayed: Trajectory): string[] {
  const sides = { recorded, replayed, pairs: align(recorded.steps, replayed.steps) };
  const rules = [newFailure, removedSteps, cutStream, droppedMessages, emptiedOutput, otherFailure, madeOfPlaceholders];
  return rules.flatMap((rule) => rule(sides) ?? []);
}

export function failsAnew(recorded: Trajectory, replayed: Trajectory): boolean {
  return newFailure({ recorded, replayed, pairs: align(recorded.steps, replayed.steps) }) !== undefined;
}

/** How many of the recorded steps the replay came to. */
export function stepsKept(recorded: Trajectory, replayed: Trajectory): number {
  return paired(align(recorded.steps, replayed.steps)).length;
}

function newFailure(sides: Sides): string | undefined {
  return failedRun(sides) ?? failedStep(sides) ?? errorAsOutput(sides);
}

function failedRun({ recorded, replayed: { end } }: Sides): string | undefined {
  if (recorded.end.status !== 'success' || end.status === 'success') return undefined;
  return `a success would become a failure${inBrackets(end.error)}`;
}

/** Such as a sub-agent whose caller catches the error. */
function failedStep({ pairs }: Sides): string | undefined {
  const failed = paired(pairs).find(({ before, after }) => !hasFailed(before) && hasFailed(after));
  return failed && `${labelOf(failed.before)} would become a failure${inBrackets(failed.after.observation.error)}`;
}

function errorAsOutput({ recorded, replayed, pairs }: Sides): string | undefined {
  if (recorded.end.status !== 'success') return undefined;
  const subAgents = paired(pairs).filter(({ before }) => before.role === 'agent');
  const outputs = [
    [recorded.end.output, replayed.end.output],
    ...subAgents.map(({ before, after }) => [before.observation.result, after.observation.result]),
  ];
  const isError = outputs.some(([before = null, after = null]) => {
    const [old, now] = [JSON.stringify(before), JSON.stringify(after)];
    return ERROR_SIGNS.some((sign) => sign.test(now) && !sign.test(old)) || (isRefusal(after) && !isRefusal(before));
  });
  return isError ? 'the output would become an error' : undefined;
}

/** The steps may all still be there, and only the output show that their answers no longer get through. */
function emptiedOutput({ recorded, replayed }: Sides): string | undefined {
  if (recorded.end.status !== 'success' || replayed.end.status !== 'success') return undefined;
  const [old = '', now = ''] = [recorded, replayed].map(({ end }) => JSON.stringify(end.output ?? null));
  if (EMPTY.includes(now) && !EMPTY.includes(old)) return 'the output would become empty';
  const apology = APOLOGY.exec(now)?.[0];
  // A live model may apologise in earnest.
  const isNew = apology && !APOLOGY.test(old) && !contentOf(replayed).includes(apology);
  return isNew ? 'the output would become an apology for an error' : undefined;
}

/** The run that shows a bug must not turn into one that shows a slip in the fix. */
function otherFailure({ recorded, replayed }: Sides): string | undefined {
  if (recorded.end.status !== 'failure' || replayed.end.status !== 'failure') return undefined;
  const [old, now] = [recorded, replayed].map(({ end }) => inBrackets(end.error));
  const isCrash = old !== now && ERROR_SIGNS.slice(2).some((sign) => sign.test(now ?? ''));
  return isCrash ? `the recorded failure${old} would become a crash${now}` : undefined;
}

function madeOfPlaceholders({ recorded, replayed }: Sides): string | undefined {
  if (!recorded.placeholders.some(({ origin }) => origin === 'outside')) return undefined;
  return diffTrajectories(recorded, replayed).notices.some(blamesRedaction)
    ? 'what the agent made of a real value would be replaced by what it makes of its placeholder'
    : undefined;
}

function removedSteps({ pairs }: Sides): string | undefined {
  const removed = pairs.flatMap(({ before, after }) => (before && !after && !before.inner ? [before] : []));
  if (removed.length === 0) return undefined;
  const labels = [...removed.slice(0, 3).map(labelOf), ...(removed.length > 3 ? ['…'] : [])];
  return `${count(removed.length, 'recorded step')} would be lost: ${labels.join(', ')}`;
}

/** A call that the agent now gives up, or leaves behind, is stored only as far as it got. */
function cutStream({ pairs }: Sides): string | undefined {
  const size = ({ observation: { items, body } }: Step): number => JSON.stringify([items, body]).length;
  const cut = paired(pairs).find(
    ({ before, after }) => after.observation.ended && (!before.observation.ended || size(after) < size(before)),
  );
  return cut && `the answer of ${labelOf(cut.before)} would be cut short`;
}

/** An edit leaves as many messages as there were. A dropped one is lost unless the run holds its text elsewhere. */
function droppedMessages({ replayed, pairs }: Sides): string | undefined {
  let kept: string | undefined;
  for (const { before, after } of paired(pairs)) {
    const [old, now] = [conversationOf(before), conversationOf(after)];
    const thinned = ['user', 'assistant', 'tool'].filter((role) => countOf(role, now) < countOf(role, old));
    const gone = old.filter(({ role, text }) => {
      if (!thinned.includes(role)) return false;
      kept ??= contentOf(replayed);
      return !kept.includes(text);
    });
    if (gone[0]) {
      const example = JSON.stringify(clip(gone[0].text, 60));
      return `${count(gone.length, 'message')} in the request of ${labelOf(before)} would be lost, such as ${example}`;
    }
  }
  return undefined;
}

function conversationOf({ action: { api = '', body } }: Step): Message[] {
  const request = body && 'json' in body ? body.json : undefined;
  const messages = isObject(request) ? (providerOf(api)?.messages(request) ?? []) : [];
  return messages.filter(({ text }) => text !== '');
}

function countOf(role: string, messages: Message[]): number {
  return messages.filter((message) => message.role === role).length;
}

/** The texts of a run from which a conversation could be made. */
function contentOf({ header, steps }: Trajectory): string {
  const textsIn = (value: Json = null): string[] =>
    typeof value === 'object' && value !== null ? Object.values(value).flatMap(textsIn) : [String(value)];
  const texts = steps.flatMap((step) => [
    ...conversationOf(step).map(({ text }) => text),
    step.observation.text,
    JSON.stringify(step.observation.result),
    ...textsIn(step.observation.result),
  ]);
  return [...new Set([...textsIn(header.input), ...texts])].join('\0');
}

function paired(pairs: Pair[]): Both[] {
  return pairs.flatMap(({ before, after }) => (before && after && !before.inner ? [{ before, after }] : []));
}

function hasFailed({ observation: { error, status = 0 } }: Step): boolean {
  return error !== undefined || status >= 400;
}

/** An HTTP error, as a `Response` or a serverless handler's result has it. */
function isRefusal(output: Json): boolean {
  return isObject(output) && [output.status, output.statusCode].some((code) => /^[45]\d\d$/.test(String(code)));
}

function labelOf({ step, role, action }: Step): string {
  return `step ${step} (${role} ${action.name})`;
}

function inBrackets(error: Json | undefined): string {
  const text = isObject(error) && error.$type === 'Error' ? `${error.name}: ${error.message}` : JSON.stringify(error);
  return error === undefined ? '' : ` (${clip(text.replace(/\s+/g, ' '), 160)})`;
}
