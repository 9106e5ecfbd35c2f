import { type Run, trajectoryOf } from '../../format/run.js';
import { AgenttelError } from '../../platform/errors.js';
import { checkRuns } from '../../review/contract/check.js';
import { checkText } from '../../review/contract/report.js';
import { readContract } from '../../review/contract/schema.js';
import { type EventSource, eventsOf, type SpanSource, spansOf } from './collector.js';
import type { MatcherContext, Result } from './run-matchers.js';

type Fields = Record<string, unknown>;

function having(
  context: MatcherContext,
  noun: string,
  items: [name: string, fields: Fields][],
  name: string,
  wanted: Fields,
): Result {
  const { equals, isNot, utils } = context;
  const named = items
    .filter(([other]) => equals(other, name))
    .map(([, fields]) => Object.fromEntries(Object.keys(wanted).map((key) => [key, fields[key]])));
  const found =
    named.length > 0
      ? `Those of that name have ${utils.printExpected(named)}`
      : `There are: ${[...new Set(items.map(([other]) => other))].join(', ') || '(none)'}`;
  const subject = `${noun} ${name}${Object.keys(wanted).length > 0 ? ` with ${utils.printExpected(wanted)}` : ''}`;
  return {
    pass: named.some((fields) => equals(fields, wanted)),
    message: () => (isNot ? `Expected no ${subject}.` : `Expected a ${subject}. ${found}.`),
  };
}

export function toHaveSpan(this: MatcherContext, source: SpanSource, name: string, attributes: Fields = {}): Result {
  return having(
    this,
    'span',
    spansOf(source).map((span) => [span.name, span.attributes]),
    name,
    attributes,
  );
}

export function toHaveEvent(this: MatcherContext, source: EventSource, name: string, body: Fields = {}): Result {
  return having(
    this,
    'logged event',
    eventsOf(source).map((event) => [event.name, event.body]),
    name,
    body,
  );
}

export function toSatisfyContract(this: MatcherContext, runs: Run | Run[], path?: string): Result {
  const trajectories = [runs].flat().map(trajectoryOf);
  if (trajectories.length === 0)
    throw new AgenttelError('RUN_NOT_FOUND', 'There are no runs to check. Pass a run, or a list of them.');
  const result = checkRuns(trajectories, readContract(path));
  return {
    pass: result.verdict === 'pass',
    message: () => (this.isNot ? 'Expected a violation of the contract, but there is none.' : checkText(result)),
  };
}
