import { spellings } from '../../format/redact/escapes.js';
import { Literals } from '../../format/redact/literals.js';
import type { Redactor } from '../../format/redact/redactor.js';
import type { Header, Line, Placeholder } from '../../format/trajectory/run.js';
import type { Json } from '../../platform/json.js';
import type { Amendment } from '../../store/amend.js';
import { withoutSecrets } from './rewrite-run.js';

/**
 * A value may be stored before anything tells that it is secret, as when a tool fetches a key that the next request
 * sends as a credential. One that is secret beyond doubt is taken out of the finished run. Any other stays, and its
 * placeholder is marked, because in a replay the agent has the value itself.
 */
export function lateSecrets(redactor: Redactor, header: Header): Amendment | undefined {
  const late = lateIn(redactor, header);
  const doubtful = redactor.learned.filter((value) => !late.has(value));
  if (late.size + doubtful.length === 0) return undefined;
  const plan: Amendment['plan'] = (rows) => {
    const found = foundIn(rows, [...late, ...doubtful]);
    if (found.size === 0) return undefined;
    const hidesSecrets = [...found].some((value) => late.has(value));
    const mark = (placeholder: Placeholder): Placeholder => {
      const value = redactor.reveal(placeholder.text) ?? '';
      return found.has(value) && !late.has(value) ? { ...placeholder, shown_length: value.length } : placeholder;
    };
    const apply = (lines: Line[]): Line[] =>
      (hidesSecrets ? withoutSecrets(literalsOf(late), lines, redactor) : lines).map((line) =>
        line.type === 'placeholders' ? { ...line, values: line.values.map(mark) } : line,
      );
    return { hidesSecrets, apply };
  };
  return { runId: header.run_id, plan };
}

function lateIn(redactor: Redactor, { run_id: id, conversation_id: conversation, input }: Header): Set<string> {
  // An id or a full name. The agent may compare it with the field in which it came back, so both need the placeholder.
  const fields = redactor.learned.filter(
    (value) => redactor.isField(value) && value.length >= 5 && /[\d\s]/.test(value),
  );
  const given = new Set(fields.length > 0 ? leavesOf(input) : []);
  const late = [...redactor.late, ...fields.filter((value) => given.has(value))];
  // An agent may send one of the run's own ids in a session header.
  return new Set(late.filter((value) => !id.includes(value) && !conversation.includes(value)));
}

function leavesOf(value: Json): string[] {
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(leavesOf) : [String(value)];
}

/** Those of the values that the text of a file holds, in any spelling. */
export function foundIn(rows: Iterable<string>, values: string[]): Set<string> {
  const escaped = (text: string): string => JSON.stringify(text).slice(1, -1);
  const spelled = new Map(
    values.flatMap((value) =>
      [...spellings(value), escaped(value), escaped(escaped(value))].map((text) => [text, value]),
    ),
  );
  const literals = literalsOf(spelled.keys());
  const found = new Set<string>();
  for (const row of rows) for (const { value } of literals.find(row)) found.add(spelled.get(value) ?? value);
  return found;
}

function literalsOf(values: Iterable<string>): Literals {
  const literals = new Literals();
  for (const value of values) literals.add(value, 'secret');
  return literals;
}
