import type { Notice, Placeholder } from '../trajectory/run.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import { isSetting } from './causes.js';
import type { Change } from './change.js';

/** What a replay that left the recorded path notes of possible causes. Each is shown only if it bears on a change. */
export const SUSPICIONS = {
  /** A library drew random bytes. */
  bytes: 'suspects_bytes',
  /** The agent's own code drew them, and made no id of them. */
  dice: 'suspects_dice',
  /** The project's code takes apart values of a kind that the run has placeholders for. */
  redaction: 'suspects_redaction',
  /** The agent had the real personal values, which clears redaction of the blame. */
  realValues: 'has_real_values',
  /** Results came back without their class. */
  classes: 'suspects_classes',
};

const RANDOM_BYTES =
  'The agent draws random bytes, which are never recorded. If it decides anything by them, wrap the draw in effect().';
const REDACTION =
  'This drift may stem from redaction: the run holds placeholders, and code that looks into such a value sees another one.';
/** The parts of a placeholder that survive when code takes it apart. */
const PLACEHOLDER_PART = /redacted|\br\.test\b|\buser\d+x*\b/i;

/** Causes of the changes that lie outside the agent's code. */
export function hintsOn(changes: Change[], before: Trajectory, after: Trajectory): Notice[] {
  const suspicion = (kind: string): Notice | undefined => after.notices.find((notice) => notice.kind === kind);
  // No answer and no dice change a setting, so an edit of one explains whatever else is different.
  const [first] = changes;
  const unexplained = first && !changes.some(({ kind }) => isSetting(kind)) ? first : undefined;
  const hint = (kind: string, change: Change | undefined, message: string): Notice[] =>
    change ? [{ kind, step: change.step ?? undefined, message }] : [];

  const drew = suspicion(SUSPICIONS.bytes) ?? suspicion(SUSPICIONS.dice);
  const ofChance = drew && (changes.find(swapsRandomWords) ?? (suspicion(SUSPICIONS.dice) && unexplained));
  const classes = suspicion(SUSPICIONS.classes);
  const hadPlaceholders = after.header.replay_of !== undefined && !suspicion(SUSPICIONS.realValues);
  const given = hadPlaceholders ? before.placeholders.filter(({ origin }) => origin === 'outside') : [];
  const ofRedaction =
    changes.find((change) => showsPartOf(given, change)) ?? (suspicion(SUSPICIONS.redaction) && unexplained);
  return [
    ...hint('hint', ofChance, RANDOM_BYTES),
    ...hint('hint', classes && unexplained, classes?.message ?? ''),
    ...hint('redaction', ofRedaction, `${REDACTION} ${redactionAdvice(before)}`),
    ...hint(
      'redaction',
      changes.find((change) => swapsOwnValue(change, [...before.placeholders, ...after.placeholders])),
      "A personal value in the agent's own code or environment has changed. Reports show placeholders for both.",
    ),
  ];
}

export function blamesRedaction({ message }: Notice): boolean {
  return message.startsWith(REDACTION);
}

function redactionAdvice({ lines }: Trajectory): string {
  return lines.some(({ type }) => type === 'personal')
    ? 'The run holds its personal values encrypted: set AGENTTEL_PRIVATE_KEY to replay with them.'
    : 'Set redact.public-keys to replay with the real values, or add one that is safe to store to redact.allow, and record again.';
}

/** The words that a change took out and put in, each with the rest of the word that it is part of. */
function editedWords({ excerpt, before, after }: Change): [before: string, after: string] {
  const edits = excerpt?.match(/[^\s"]*(\[-.*?-\]|\{\+.*?\+\})+[^\s"]*/gs)?.join(' ');
  if (edits === undefined) return [JSON.stringify(before), JSON.stringify(after)];
  return [edits.replace(/\{\+.*?\+\}|\[-|-\]/gs, ''), edits.replace(/\[-.*?-\]|\{\+|\+\}/gs, '')];
}

/** Today's code sends a piece of a placeholder, such as its domain or last digits, where the recording has other text. */
function showsPartOf(placeholders: Placeholder[], change: Change): boolean {
  if (placeholders.length === 0 || change.kind.startsWith('step_')) return false;
  const [old, now] = editedWords(change).map((words) =>
    placeholders.reduce((rest, { text }) => rest.replaceAll(text, ' '), words),
  );
  const isPiece = (word: string): boolean =>
    !old?.includes(word) &&
    (PLACEHOLDER_PART.test(word) ||
      (/^\d{4,}$/.test(word) && placeholders.some(({ text }) => digitsOf(text).includes(word))));
  const swapsWhole = /@(redacted|r)\.test/.test(now ?? '');
  return !swapsWhole && (now?.match(/[\w.]+/g) ?? []).some(isPiece);
}

function digitsOf(text: string): string {
  return text.replace(/\D/g, '');
}

function swapsOwnValue(change: Change, placeholders: Placeholder[]): boolean {
  const own = placeholders.filter(({ check }) => check !== undefined);
  const [old, now] = editedWords(change);
  return own.some(({ text }) => old.includes(text)) && own.some(({ text }) => now.includes(text));
}

/** One jumble of letters and digits in place of another of its length. */
function swapsRandomWords(change: Change): boolean {
  const [old = [], now = []] = editedWords(change).map((words) =>
    (words.match(/[\w+/-]{6,}/g) ?? []).filter((word) => /\d/.test(word)),
  );
  return old.some((word) => !now.includes(word) && now.some((other) => other.length === word.length));
}
