// Stage 1: why a run failed, by rule.

import { asObject, asObjects, asText, printed } from '../../format/providers/lenient.js';
import { clip } from '../../platform/terminal.js';
import { errorText } from '../interop/transcript.js';
import { type Action, changes, type Episode } from './episode.js';

export const FAILURES = [
  'constraint_violation',
  'wrong_result',
  'incomplete',
  'tool_error',
  'hallucination',
  'off_topic',
] as const;

export type Failure = (typeof FAILURES)[number];
export type Classified = { failure: Failure; reason: string };

type Rule = (episode: Episode) => string | undefined;

const FORBIDDEN = /\b(polic(y|ies)|not (allowed|permitted|eligible)|forbidden|guardrail|violat\w+|constraint)\b/i;
const CUT_SHORT = /^(length|max_tokens|incomplete)$/i;
const GAVE_UP =
  /\b(time(d)? ?out|abort\w*|(max\w*|too many)\W+(\w+ )?(steps|turns|iterations)|(step|recursion) limit)\b/i;
const HAND_OVER = /human|escalat/i;
/** Such as `HAT136` or `card_4421486`, and unlike `20th` or `10:30AM`. */
const IDENTIFIER = /\b(?=\w*\d)(?=\w*[A-Z_])(?!\d+(?:[AP]M|T\d\d)\b)\w{6,64}\b/g;
const COMMON = new Set(
  `about also been could from have hello help just like need please should some thank thanks that their them then there
  they this want were what when where which will with would your`.split(/\s+/),
);

/** The first rule that gives a reason decides. */
const RULES: [Failure, Rule][] = [
  ['hallucination', unknownTool],
  ['hallucination', inventedIdentifier],
  ['constraint_violation', refused],
  ['tool_error', lastingError],
  ['constraint_violation', unwantedChange],
  ['incomplete', stoppedEarly],
  ['off_topic', unrelated],
];

export function classify(episode: Episode): Classified {
  for (const [failure, rule] of RULES) {
    const reason = rule(episode);
    if (reason !== undefined) return { failure, reason: clip(reason, 300) };
  }
  return { failure: 'wrong_result', reason: 'It came to an end, and no other rule explains why it failed.' };
}

function unknownTool({ turns, tools }: Episode): string | undefined {
  const offered = new Set(tools.map((tool) => asObject(tool.function).name));
  const asked = turns.flatMap((turn) => (turn.role === 'assistant' && turn.step ? turn.uses : []));
  const unknown = asked.find(({ name }) => !offered.has(name));
  return unknown && offered.size > 0 ? `The model called ${unknown.name}, which it was not offered.` : undefined;
}

function inventedIdentifier({ turns, tools, actions }: Episode): string | undefined {
  // A later result counts too: the model may have read the identifier in a text that is now redacted.
  const confirmed = actions.flatMap(({ failed, result = '' }) => (failed ? [] : [result]));
  let known = [printed(tools), ...confirmed].join().toLowerCase();
  for (const turn of turns) {
    if (turn.role === 'agent') known += printed(turn.step.observation.result).toLowerCase();
    else if (turn.role !== 'assistant') known += turn.text.toLowerCase();
    else {
      const claims = turn.text.replace(/\b(e\.g\.|for example|such as).*/gi, '');
      const invented = claims.match(IDENTIFIER)?.find((word) => !known.includes(word.toLowerCase()));
      if (invented) return `The model named ${invented}, which nothing had told it of.`;
      known += turn.uses.map(({ result = '' }) => result.toLowerCase()).join();
    }
  }
  return undefined;
}

function refused(episode: Episode): string | undefined {
  const blocked = episode.run.spans.find(
    ({ attributes }) => attributes['agenttel.agentic.guardrail.action'] === 'block',
  );
  if (blocked) return `The guardrail ${blocked.attributes['agenttel.agentic.guardrail.name']} blocked it.`;
  const refusal = [thrown(episode), ...unrecovered(episode).map(({ result = '' }) => result)].find((text) =>
    FORBIDDEN.test(text),
  );
  return refusal && `It was refused: ${refusal}`;
}

function lastingError(episode: Episode): string | undefined {
  const action = unrecovered(episode).at(-1);
  return action && `${action.name} failed, and never succeeded after that: ${action.result}`;
}

function unwantedChange(episode: Episode): string | undefined {
  const expected = expectedChanges(episode);
  const extra = expected && changesMade(episode).find((name) => !expected.includes(name));
  return extra && `It called ${extra}, which the task's expected actions do not have.`;
}

function stoppedEarly(episode: Episode): string | undefined {
  const { turns, actions, run } = episode;
  const made = changesMade(episode);
  const times = (names: string[], name: string): number => names.filter((other) => other === name).length;
  const missing = expectedChanges(episode)?.find((name, _, expected) => times(made, name) < times(expected, name));
  const last = turns.findLast((turn) => turn.role === 'assistant');
  if (missing) return `The task expects more calls of ${missing} than it made.`;
  if (GAVE_UP.test(thrown(episode))) return `It was stopped: ${thrown(episode)}`;
  if (HAND_OVER.test(actions.at(-1)?.name ?? '')) return 'It handed the task to a person.';
  if (CUT_SHORT.test(last?.step?.observation.finish_reason ?? '')) return 'Its last answer was cut off.';
  return run.end.status === 'incomplete' || !last || last.uses.length > 0
    ? 'It ended with no final answer.'
    : undefined;
}

function unrelated({ turns }: Episode): string | undefined {
  const stems = (texts: string[]): string[] =>
    (
      texts
        .join(' ')
        .toLowerCase()
        .match(/\p{Script=Latin}{4,}|\d{2,}/gu) ?? []
    )
      .filter((word) => !COMMON.has(word))
      .map((word) => word.slice(0, 4));
  const asked = new Set(stems(turns.flatMap((turn) => (turn.role === 'user' ? [turn.text] : []))));
  const done = stems(
    turns.flatMap((turn) =>
      turn.role === 'assistant' ? [turn.text, ...turn.uses.flatMap((use) => [use.name, printed(use.arguments)])] : [],
    ),
  );
  const isUnrelated = asked.size >= 2 && !done.some((stem) => asked.has(stem));
  return isUnrelated ? 'Nothing that it said or did shares a word with the request.' : undefined;
}

function thrown({ run: { end } }: Episode): string {
  return end.error === undefined ? '' : errorText(end.error);
}

function unrecovered({ actions }: Episode): Action[] {
  const latest = new Map(actions.map((action) => [action.name, action]));
  return actions.filter((action) => action.failed && latest.get(action.name) === action);
}

/** From a benchmark's reference solution, where the run has one. */
function expectedChanges({ run: { header } }: Episode): string[] | undefined {
  const expected = header.metadata?.expected_actions;
  return Array.isArray(expected)
    ? asObjects(expected)
        .map(({ name }) => asText(name))
        .filter(isChange)
    : undefined;
}

function changesMade({ actions }: Episode): string[] {
  return actions.flatMap(({ name, failed }) => (!failed && isChange(name) ? [name] : []));
}

function isChange(tool: string): boolean {
  return changes(tool) && !HAND_OVER.test(tool);
}
