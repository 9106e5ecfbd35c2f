import { append } from '../../platform/groups.js';
import { identical, isObject, type Json } from '../../platform/json.js';
import { digest } from '../trajectory/digest.js';
import type { Change, ChangeKind } from './change.js';
import { textEdit } from './excerpt.js';
import { commonPath, differingFields, type Field, formatPath, type Path, valueAt } from './fields.js';

const LONG_TEXT = 200;
const MAX_SEEN = 16;

/** A change before causes are worked out. */
export type Finding = {
  step: number | null;
  /** Shared by every step in which it shows. */
  change: Omit<Change, 'step' | 'repeats' | 'consequences'>;
  /** The same for the same edit, in whichever step it shows. */
  signature: string;
  /** The words that were swapped. A later change that swaps the same ones is an echo of this one. */
  hunks: string[];
  /** Set for what must fail a run whatever the settings say. */
  firm?: true;
};

/** The step that is being compared, and the fields to leave out. */
export type Subject = {
  step: number | null;
  name?: string;
  ignored(name: string | undefined, path: Path): boolean;
  /** By the digest of a value. A long conversation shows the same findings in every request. */
  seen: Map<string, Comparison[]>;
};

type Comparison = { a: string; b: string; kind: ChangeKind; name?: string; path: Path; findings: Finding[] };

export function bare(
  subject: Pick<Subject, 'step' | 'name'>,
  kind: ChangeKind,
  before: Json,
  after: Json,
  signature: string,
  detail?: string,
): Finding {
  const { step, name } = subject;
  return {
    step,
    change: { kind, path: '', before, after, name, detail },
    signature: `${kind} ${signature}`,
    hunks: [],
  };
}

/**
 * Compares two values. Fields that share their first `depth` keys make one change, at the deepest path that holds
 * them all: a renamed property of a schema is one edit, not three.
 */
export function compare(
  subject: Subject,
  kind: ChangeKind,
  path: Path,
  before: Json | undefined,
  after: Json | undefined,
  depth = 0,
): Finding[] {
  const [a, b] = [digest(before), digest(after)];
  if (a === b) return [];
  const { name, step, seen } = subject;
  const earlier = seen.get(a || b) ?? [];
  let known = earlier.findLast(
    (other) =>
      other.a === a && other.b === b && other.kind === kind && other.name === name && identical(other.path, path),
  );
  if (!known) {
    known = { a, b, kind, name, path, findings: group(subject, kind, path, before, after, depth) };
    seen.set(a || b, [...earlier.slice(-MAX_SEEN), known]);
  }
  return known.findings.map(({ change, signature, hunks }) => ({ step, change, signature, hunks }));
}

function group(
  subject: Subject,
  kind: ChangeKind,
  root: Path,
  before: Json | undefined,
  after: Json | undefined,
  depth: number,
): Finding[] {
  const groups = new Map<string, Field[]>();
  for (const field of differingFields(before, after, root)) {
    if (subject.ignored(subject.name, field.path)) continue;
    const key = formatPath(field.path.slice(0, root.length + depth));
    append(groups, key, field);
  }
  return [...groups.values()].map((fields) => {
    const path = commonPath(fields.map((field) => field.path));
    const [old, now] = [before, after].map((value) => valueAt(value, path.slice(root.length)));
    const hunks = fields.flatMap(hunksOf);
    // A message moves as the conversation grows, so its place is no part of what the edit is.
    const isMessage = kind === 'message' || kind === 'system_prompt';
    const scope = isMessage
      ? ''
      : `${/^(tool_schema|model|parameter|header)$/.test(kind) ? '' : subject.name} ${formatPath(path)}`;
    const change = { kind, path: formatPath(path), ...shown(old, now), name: subject.name };
    return { step: subject.step, change, signature: `${kind} ${scope} ${digest(hunks)}`, hunks };
  });
}

function textOf(value: Json | undefined): string {
  return typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
}

function hunksOf({ before, after }: Field): string[] {
  const sameType = typeof before === typeof after && before !== undefined;
  return sameType ? textEdit(textOf(before), textOf(after)).hunks : [`${digest(before)}\0${digest(after)}`];
}

function shown(before: Json | undefined, after: Json | undefined): Pick<Change, 'before' | 'after' | 'excerpt'> {
  const whole = { before: before ?? null, after: after ?? null };
  if (typeof before !== typeof after || before === null || after === null) return whole;
  // As an error and a result: they have no words to line up.
  if (isObject(before) && isObject(after) && Object.keys(before).every((key) => !Object.hasOwn(after, key)))
    return whole;
  const [old, now] = [textOf(before), textOf(after)];
  if (Math.max(old.length, now.length) <= 24 || (typeof before !== 'string' && typeof before !== 'object'))
    return whole;
  const edit = textEdit(old, now);
  const isLong = typeof before === 'string' && Math.max(old.length, now.length) > LONG_TEXT;
  return isLong
    ? { before: edit.before, after: edit.after, excerpt: edit.excerpt }
    : { ...whole, excerpt: edit.excerpt };
}
