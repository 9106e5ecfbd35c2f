import type { Change, Diff } from '../../../format/diff/change.js';
import { contentOf, streamed } from '../../../format/diff/step-findings.js';
import { providerOf } from '../../../format/providers/index.js';
import type { Step } from '../../../format/trajectory/run.js';
import type { Trajectory } from '../../../format/trajectory/trajectory.js';
import { display } from '../../../format/values/display.js';
import { AgenttelError } from '../../../platform/errors.js';
import { isObject, type Json } from '../../../platform/json.js';
import { clip, count } from '../../../platform/terminal.js';
import { iso } from '../tool.js';

const SHORT = 300;
const FEW = 10;

/** The most characters of recorded content in one result. */
const PAGE_CHARACTERS = 40_000;

type Page = { offset: number; limit: number };

/** The items of one page, fewer if they are long, and where the next page starts. */
export function paged<Item, Shown>(items: Item[], { offset, limit }: Page, show: (item: Item) => Shown) {
  const shown: Shown[] = [];
  let size = 0;
  for (const item of items.slice(offset, offset + limit)) {
    const one = show(item);
    size += JSON.stringify(one).length;
    if (size > PAGE_CHARACTERS && shown.length > 0) break;
    shown.push(one);
  }
  const next = offset + shown.length;
  return { shown, next_offset: next < items.length ? next : null };
}

/** An import whose source has no time is stored under 1970. */
export function startedAt(time: number): string | null {
  return time === 0 ? null : iso(time);
}

/** The run in short, with one page of its steps. */
export function describeRun({ header, end, steps, notices }: Trajectory, page: Page): object {
  const { shown, next_offset } = paged(steps, page, describeStep);
  return {
    run_id: header.run_id,
    agent: header.agent,
    status: end.status,
    started_at: startedAt(Date.parse(header.started_at)),
    duration_ms: header.imported && end.duration_ms === 0 ? null : end.duration_ms,
    totals: end.totals,
    next_offset,
    untrusted: {
      conversation_id: clip(header.conversation_id, SHORT),
      deployment: header.deployment,
      tags: header.tags.slice(0, FEW),
      input: short(header.input),
      output: short(end.output === undefined ? undefined : streamed(end.output)),
      error: short(end.error),
      notices: notices.slice(0, FEW).map(({ message }) => clip(message, SHORT)),
      steps: shown,
    },
  };
}

function describeStep({ step, role, parent, inner, duration_ms, action, observation }: Step): object {
  const { status, error, ended, text, tool_calls: calls = [], result, items, body } = observation;
  const request = contentOf(action.body);
  const messages = role === 'model' && isObject(request) ? providerOf(action.api ?? '')?.messages(request) : undefined;
  const spoke = Boolean(text) || calls.length > 0;
  return {
    step,
    role,
    name: clip(action.name, SHORT),
    parent,
    inner,
    duration_ms,
    status,
    ended,
    asked: short(messages?.at(-1)?.text || (action.args ?? request ?? action.query)),
    answered: short(spoke ? text || undefined : (result ?? items ?? contentOf(body))),
    tool_calls: calls.length > 0 ? calls.slice(0, FEW).map((call) => short([call.name, call.arguments])) : undefined,
    error: short(error),
  };
}

/** One step whole, or with 0 the run's first and last lines, as JSON text from the character at `offset`. */
export function describeWhole({ header, end, steps }: Trajectory, number: number, offset: number): object {
  const whole = number === 0 ? { ...header, ...end } : steps.find(({ step }) => step === number);
  if (!whole)
    throw new AgenttelError(
      'BAD_USAGE',
      `Run ${header.run_id} has no step ${number}. It has ${count(steps.length, 'step')}.`,
    );
  const text = JSON.stringify(whole);
  const stop = offset + PAGE_CHARACTERS;
  // Half of a surrogate pair is not text, so a page does not end on one.
  const next = /[\ud800-\udbff]/.test(text.charAt(stop - 1)) ? stop + 1 : stop;
  return {
    run_id: header.run_id,
    step: number,
    characters: text.length,
    next_offset: next < text.length ? next : null,
    untrusted: text.slice(offset, next),
  };
}

export function describeDiff({ verdict, changes, notices, totals }: Diff, page: Page): object {
  const { shown, next_offset } = paged(changes, page, (change) => ({
    ...describeChange(change),
    consequence_count: change.consequences.length,
    consequences: change.consequences.slice(0, FEW).map(describeChange),
  }));
  return {
    verdict,
    change_count: changes.length,
    totals,
    next_offset,
    untrusted: { changes: shown, notices: notices.slice(0, FEW).map(({ message }) => clip(message, SHORT)) },
  };
}

function describeChange({ step, kind, name, path, before, after, excerpt, detail, repeats }: Change): object {
  return {
    step,
    kind,
    name: short(name),
    path: short(path),
    before: short(before),
    after: short(after),
    excerpt: excerpt && clip(excerpt, 3 * SHORT),
    detail: short(detail),
    repeats: repeats.length > 0 ? repeats.slice(0, FEW) : undefined,
  };
}

function short(value: Json | undefined): string | undefined {
  return value === undefined ? undefined : clip(typeof value === 'string' ? value : display(value), SHORT);
}
