import { append } from '../../platform/groups.js';
import { isObject } from '../../platform/json.js';
import type { Notice, Step } from '../trajectory/run.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import { align, type Pair } from './align.js';
import { foldCauses } from './causes.js';
import type { Change, Diff, DiffOptions } from './change.js';
import { ignoring } from './fields.js';
import { bare, compare, type Finding, type Subject } from './finding.js';
import { withoutNoise } from './noise.js';
import { noticesOf } from './notices.js';
import { reordered } from './reordered.js';
import { actionFindings, errorOf, loneFinding, observationFindings, streamed } from './step-findings.js';
import { uncheckedOf } from './unchecked/index.js';
import { titleOf } from './wording.js';

type Sides = { before: Trajectory; after: Trajectory; exact: boolean; run: Subject };

/** The two runs as they are compared, and their steps in pairs. */
export function aligned(first: Trajectory, second: Trajectory): Omit<Sides, 'run'> & { pairs: Pair[] } {
  // A replay has the recording's ids and times, so there every difference counts.
  const exact = originOf(first) === originOf(second) && liveAt(first) === liveAt(second);
  const [before, after] = exact ? [first, second] : [withoutNoise(first, second), withoutNoise(second, first)];
  return { before, after, exact, pairs: align(before.steps, after.steps) };
}

export function diffTrajectories(first: Trajectory, second: Trajectory, options: DiffOptions = {}): Diff {
  const { pairs, ...runs } = aligned(first, second);
  const sides: Sides = {
    ...runs,
    run: {
      step: null,
      ignored: ignoring([...(options.ignore ?? []), ...unknownIn(first), ...unknownIn(second)]),
      seen: new Map(),
    },
  };

  const findings = findingsOf(sides, pairs);
  const severityOf = ({ change, firm }: Finding): string =>
    firm ? 'drift' : (options.severity?.[change.kind] ?? 'drift');
  const [changes = [], milder = []] = ['drift', 'notice'].map((severity) =>
    foldCauses(findings.filter((finding) => severityOf(finding) === severity)),
  );
  const unchecked = uncheckedOf({ before: first, after: second, pairs, softened: milder }, sides.run.ignored);
  return {
    verdict: changes.length > 0 ? 'drift' : 'same',
    passed: changes.length === 0 && !(options.strict && unchecked.length > 0),
    changes,
    unchecked,
    notices: [
      ...milder.flatMap((change) => [change, ...change.consequences]).map(asNotice),
      ...noticesOf(first, second, pairs, changes),
    ],
    totals: { before: first.end.totals, after: second.end.totals },
  };
}

function unknownIn({ header }: Trajectory): string[] {
  return header.imported?.unknown ?? [];
}

/** Live calls bring ids and times of their own. */
function liveAt({ header: { derived } }: Trajectory): string | undefined {
  return derived?.live && derived.at;
}

function originOf({ header }: Trajectory): string {
  return header.replay_of ?? header.run_id;
}

function asNotice(change: Change): Notice {
  return {
    kind: change.kind,
    step: change.step ?? undefined,
    message: `${titleOf(change)}${change.excerpt ? `: ${change.excerpt}` : '.'}`,
  };
}

/** In the order in which they happened. */
function findingsOf(sides: Sides, pairs: Pair[]): Finding[] {
  const { before, after, run } = sides;
  const both = pairs.flatMap((pair) => (pair.before && pair.after ? [{ before: pair.before, after: pair.after }] : []));
  const moved = reordered(both, before.steps, after.steps);
  const refusals = refusalsOf(sides);
  const findings = [
    ...compare(run, 'input', ['input'], before.header.input, after.header.input),
    ...(refusals.get(0) ?? []),
  ];

  // Steps that a failed run never reached follow from the failure.
  const reached = before.end.status === after.end.status ? pairs.length : pairs.findLastIndex((pair) => pair.after) + 1;
  const outputs = subAgentEnds(pairs.slice(0, reached));
  for (const [index, pair] of pairs.slice(0, reached).entries()) {
    findings.push(...stepFindings(sides, pair, moved), ...(refusals.get(pair.after?.step ?? -1) ?? []));
    for (const agent of outputs.get(index) ?? []) findings.push(...answerFindings(sides, agent));
  }
  return [
    ...findings,
    ...endFindings(sides),
    ...pairs.slice(reached).flatMap((pair) => stepFindings(sides, pair, moved)),
  ];
}

function stepFindings(sides: Sides, pair: Pair, moved: Set<Step>): Finding[] {
  const { before, after } = pair;
  const isIgnored = (step: Step): boolean => step.answer !== 'missing' && sides.run.ignored(step.action.name, []);
  if (!after) return isIgnored(before) ? [] : [loneFinding('step_removed', before)];
  if (!before) return isIgnored(after) ? [] : [loneFinding('step_added', after)];
  const subject = { ...sides.run, step: before.step, name: before.action.name };
  return [
    ...(moved.has(before) && !isIgnored(before)
      ? [bare(subject, 'step_reordered', before.step, after.step, String(before.step))]
      : []),
    ...actionFindings(subject, before, after),
    ...(before.role === 'agent' ? [] : answerFindings(sides, pair)),
  ];
}

function answerFindings({ run, exact }: Sides, { before, after }: Pair): Finding[] {
  return before && after
    ? observationFindings({ ...run, step: before.step, name: before.action.name }, before, after, exact)
    : [];
}

/** A sub-agent's output comes after its last step, innermost first. */
function subAgentEnds(pairs: Pair[]): Map<number, Pair[]> {
  const ends = new Map<number, Pair[]>();
  const last = new Map<string, number>();
  for (const [index, pair] of [...pairs.entries()].reverse()) {
    const keys = (pick: (step: Step) => number | undefined): string[] =>
      [`a${pair.before && pick(pair.before)}`, `b${pair.after && pick(pair.after)}`].filter(
        (key) => !key.endsWith('undefined'),
      );
    const end = Math.max(index, ...keys(({ step }) => step).map((key) => last.get(key) ?? 0));
    for (const key of keys(({ parent }) => parent)) last.set(key, Math.max(end, last.get(key) ?? 0));
    if (pair.before?.role === 'agent') append(ends, end, pair);
  }
  return ends;
}

/** By the step of the second run after which each happened. */
function refusalsOf({ before, after }: Sides): Map<number, Finding[]> {
  const findings = new Map<number, Finding[]>();
  for (const { call, site, after_step: step } of after.refusals) {
    if (before.refusals.some((other) => other.call === call)) continue;
    const detail = `Made at ${site}. Wrap it in tool() or effect(), and record the run again.`;
    const finding = bare({ step: step || null }, 'refused', null, call, `${call} ${site}`, detail);
    append(findings, step, { ...finding, firm: true });
  }
  return findings;
}

function endFindings({ before: { end: before }, after: { end: after }, exact, run }: Sides): Finding[] {
  const [oldError, newError] = [errorOf(before.error, exact), errorOf(after.error, exact)];
  if (before.status === after.status || (run.ignored(undefined, ['status']) && after.status !== 'incomplete')) {
    return [
      ...compare(run, 'output', ['output'], streamed(before.output), streamed(after.output)),
      ...compare(run, 'output', ['error'], oldError, newError),
    ];
  }
  const detail = isObject(newError)
    ? `${newError.name}: ${newError.message}`
    : newError === undefined
      ? undefined
      : String(newError);
  const finding = bare(run, 'status', before.status, after.status, '', detail);
  return [{ ...finding, change: { ...finding.change, path: 'status' } }];
}
