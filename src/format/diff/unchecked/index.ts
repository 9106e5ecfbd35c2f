import type { Notice, UncheckedKind } from '../../trajectory/run.js';
import type { Trajectory } from '../../trajectory/trajectory.js';
import type { Pair } from '../align.js';
import type { Change, Unchecked } from '../change.js';
import type { Subject } from '../finding.js';
import { type Gap, gapAt } from './gap.js';
import { UNCHECKED_KINDS } from './kinds.js';
import { unwrappedTools } from './unwrapped-tools.js';
import { hiddenValues } from './values.js';

/** Two runs and what their diff found. `softened` are the changes that the settings count as notices. */
type Comparison = { before: Trajectory; after: Trajectory; pairs: Pair[]; softened: Change[] };

/** Notices that runs of every release may hold, and that each mean a gap in the verdict. */
const KINDS_OF_NOTICES = new Map<string, UncheckedKind>([
  ['not_stored', 'value'],
  ['not_replayable', 'not_recorded'],
  ['recorder_fault', 'not_recorded'],
]);

/** All that the verdict does not cover, each message once, less what the ignore rules accept. */
export function uncheckedOf(comparison: Comparison, ignored: Subject['ignored']): Unchecked[] {
  const { before, after } = comparison;
  const isReplay = after.header.replay_of !== undefined;
  const gaps = [
    ...unwrappedTools(before),
    ...(isReplay ? modelCallsInTools(comparison) : unwrappedTools(after)),
    ...answersForOtherRequests(comparison),
    ...hiddenValues(before),
    ...otherHosts(comparison),
    ...[before, after].flatMap(noted),
  ];
  const isAccepted = ({ kind, name, path }: Gap): boolean =>
    ignored(name, ['unchecked', kind]) || (path !== undefined && ignored(name, path));
  const byMessage = new Map<string, Unchecked>();
  for (const { kind, message, step, name } of gaps.filter((gap) => !isAccepted(gap))) {
    const rule = `${name === undefined ? '' : `${name}:`}unchecked.${kind}`;
    if (!byMessage.has(message)) byMessage.set(message, { kind, message, step, rule });
  }
  return [...byMessage.values()];
}

/** A replay copies them from the recording, unless the tool itself ran live. */
function modelCallsInTools({ before, after, pairs }: Comparison): Gap[] {
  const byNumber = new Map(before.steps.map((step) => [step.step, step]));
  const ranLive = new Set(after.header.derived?.live ? pairs.filter(isLive).map((pair) => pair.before) : []);
  return before.steps.flatMap((step) => {
    if (!step.inner || step.role !== 'model') return [];
    let outer = step;
    // A parent comes before its child, which also keeps an edited file from making a loop.
    while (outer.inner && (outer.parent ?? outer.step) < outer.step) {
      const parent = byNumber.get(outer.parent ?? 0);
      if (!parent) break;
      outer = parent;
    }
    if (ranLive.has(outer)) return [];
    const next =
      outer.role === 'tool'
        ? "If the tool only runs an agent, give it { agent: true } or name it in wrapTools' agents, and record again."
        : 'Move the call out of it, and record again.';
    const message = `A model call inside ${outer.role} ${outer.action.name} was copied from the recording, so a change to its prompt would not show. ${next}`;
    return [gapAt(outer, 'inner_model', message)];
  });
}

function isLive({ after }: Pair): boolean {
  return after?.answer === 'live';
}

/** Where a request has changed and that counts as drift, the drift says it already. */
function answersForOtherRequests({ after: second, pairs, softened }: Comparison): Gap[] {
  const softenedSteps = new Set(
    softened.flatMap((cause) => [cause, ...cause.consequences]).flatMap(({ step, repeats }) => [step, ...repeats]),
  );
  const isStored = second.header.replay_of === undefined;
  return pairs.flatMap(({ before, after }) => {
    if (!before || after?.answer !== 'nearest' || after.role === 'agent') return [];
    if (!isStored && before.answer !== 'nearest' && !softenedSteps.has(before.step)) return [];
    const message =
      before.role === 'model'
        ? "The model's answer was recorded for another prompt, so it says nothing about this one. Record the run again."
        : `The answer of ${before.role} ${before.action.name} was recorded for another request. Record the run again.`;
    return [gapAt(before, 'other_request', message)];
  });
}

/** Staging and a laptop have different hosts, which a replay cannot tell from an edit. A model's is a notice. */
function otherHosts({ pairs }: Comparison): Gap[] {
  return pairs.flatMap(({ before, after }) => {
    const [old, now] = [before, after].map((step) => step?.action.url?.match(/^\w+:\/\/[^/]+/)?.[0]);
    if (before?.role !== 'http' || !old || !now || old === now || old.endsWith('.invalid')) return [];
    const message = `Requests that went to ${old} now go to ${now}, and were answered as recorded. Use the recorded address to have it compared.`;
    return [gapAt(before, 'host', message)];
  });
}

/** What the run said of itself while it was recorded or replayed. */
function noted({ notices, steps }: Trajectory): Gap[] {
  return notices.flatMap((notice) => {
    const kind = kindOf(notice);
    const { message, step = null } = notice;
    return kind ? [{ kind, message, step, name: steps.find((one) => one.step === step)?.action.name }] : [];
  });
}

/** A later release may have kinds that this one lacks. */
function kindOf({ kind, unchecked }: Notice): UncheckedKind | undefined {
  if (!unchecked) return KINDS_OF_NOTICES.get(kind);
  return UNCHECKED_KINDS.find((known) => known === kind) ?? 'not_recorded';
}
