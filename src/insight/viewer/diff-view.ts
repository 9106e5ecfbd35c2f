import type { Pair } from '../../format/diff/align.js';
import type { Change, Diff } from '../../format/diff/change.js';
import { aligned } from '../../format/diff/diff.js';
import { stretches } from '../../format/diff/sequence.js';
import { remarksOn, titleOf, valuesOf } from '../../format/diff/wording.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { display } from '../../format/values/display.js';
import type { Json } from '../../platform/json.js';
import { clip } from '../../platform/terminal.js';
import { plainNotices } from '../../review/reports/unchecked.js';
import { inputText, line, outcomeLines, stepCards } from './step-cards.js';
import type { ChangeView, DiffRow, DiffSide, DiffView, Piece, StepCard } from './views.js';

const MAX_VALUE = 4000;
const MAX_EDITS = 200;
const WORD = /(?:[\p{L}\p{N}_]+|.)\s*/gsu;

export type DiffEntry = { label: string; diff: Diff; before: Trajectory; after: Trajectory };

/** Two runs side by side, with each change in the row where it happened. */
export function diffView({ label, diff, before, after }: DiffEntry): DiffView {
  const { pairs } = aligned(before, after);
  const rows = rowsOf(pairs, before, after);
  const rowOf = placing(pairs);
  const view = (change: Change, id: string): ChangeView => {
    for (const step of change.repeats) rows[rowOf(change, step)]?.repeats.push(id);
    return {
      id,
      title: titleOf({ ...change, path: '' }),
      path: change.path === change.kind ? '' : change.path,
      remarks: remarksOn(change),
      ...marked(change),
      row: rowOf(change, change.step),
    };
  };
  const changes = diff.changes.flatMap((cause, index) => [
    view(cause, `${index + 1}`),
    ...cause.consequences.map((change, place) => view(change, `${index + 1}.${place + 1}`)),
  ]);
  const { verdict, unchecked } = diff;
  const notices = plainNotices(diff);
  return { label, verdict, before: sideOf(before), after: sideOf(after), changes, unchecked, notices, rows };
}

function rowsOf(pairs: Pair[], before: Trajectory, after: Trajectory): DiffRow[] {
  const cardsOf = ({ steps }: Trajectory): Map<number | undefined, StepCard> =>
    new Map(stepCards(steps).map((card) => [card.step, card]));
  const [olds, news] = [cardsOf(before), cardsOf(after)];
  const [oldInput, newInput] = [before, after].map(({ header }) => [line('arguments', inputText(header.input))]);
  return [
    { title: 'Input', before: oldInput, after: newInput, repeats: [] },
    ...pairs.map((pair) => ({ before: olds.get(pair.before?.step), after: news.get(pair.after?.step), repeats: [] })),
    { title: 'Outcome', before: outcomeLines(before.end), after: outcomeLines(after.end), repeats: [] },
  ];
}

/** Added steps and refusals are numbered as in the second run, and all other changes as in the first. */
function placing(pairs: Pair[]): (change: Change, step: number | null) => number {
  const rowsBy = (side: keyof Pair): Map<number | undefined, number> =>
    new Map(pairs.map((pair, index) => [pair[side]?.step, index + 1]));
  const [olds, news] = [rowsBy('before'), rowsBy('after')];
  const last = pairs.length + 1;
  return ({ kind }, step) => {
    if (step === null) return kind === 'input' || kind === 'refused' ? 0 : last;
    return (kind === 'step_added' || kind === 'refused' ? news : olds).get(step) ?? last;
  };
}

function marked(change: Change): { before: Piece[]; after: Piece[] } {
  if (!valuesOf(change)) return { before: [], after: [] };
  // Quotes stay unless both are text, or 42 and "42" would look the same.
  const isText = typeof change.before === 'string' && typeof change.after === 'string';
  const words = (value: Json): string[] =>
    clip(isText ? String(value) : value === null ? '(none)' : display(value), MAX_VALUE).match(WORD) ?? [];
  const parts = stretches(words(change.before), words(change.after), MAX_EDITS);
  const side = (other: 'added' | 'removed'): Piece[] =>
    parts
      .filter((part) => !part[other])
      .map((part) => ({ text: part.value.join(''), changed: part.added || part.removed }));
  return { before: side('added'), after: side('removed') };
}

function sideOf({ header: { run_id, agent }, end: { status, duration_ms, totals } }: Trajectory): DiffSide {
  return { run_id, agent, status, duration_ms, totals };
}
