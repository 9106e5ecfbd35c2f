import type { Span } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { groupBy } from '../../platform/groups.js';
import type { SpanRow } from './views.js';

const PREFIX = 'agenttel.agentic.';
/** By a span's name without the prefix, the attributes that say what it is about. */
const SUBJECTS = new Map([
  ['invoke_agent', ['gen_ai.agent.name', `${PREFIX}agent.name`]],
  ['tool_call', ['gen_ai.tool.name', `${PREFIX}step.tool_name`]],
  ['step', [`${PREFIX}step.type`]],
  ['task', [`${PREFIX}task.name`]],
  ['handoff', [`${PREFIX}handoff.to_agent`]],
  ['guardrail', [`${PREFIX}guardrail.name`]],
  ['human_input', [`${PREFIX}human.checkpoint_type`]],
  ['evaluate', [`${PREFIX}eval.scorer_name`]],
  ['memory', [`${PREFIX}memory.operation`]],
  ['session', [`${PREFIX}orchestration.pattern`]],
]);

/** Every span once, in tree order. One whose parent is missing, or is its own descendant, becomes a root. */
export function spanRows({ header, spans, steps }: Trajectory): SpanRow[] {
  const stepOf = new Map(steps.map(({ span_id, step }) => [span_id, step]));
  const origin = Date.parse(header.started_at);
  const rows = spans
    .map((span): SpanRow => {
      const start_ms = Date.parse(span.started_at) - origin;
      return { ...span, label: labelOf(span), depth: 0, start_ms, step: stepOf.get(span.span_id) };
    })
    .sort((a, b) => a.start_ms - b.start_ms || (a.step ?? 0) - (b.step ?? 0));
  const ids = new Set(spans.map(({ span_id }) => span_id));
  const children = groupBy(rows, (row) => row.parent_span_id);

  const ordered = new Set<SpanRow>();
  const roots = rows.filter(({ parent_span_id: parent }) => parent === null || !ids.has(parent));
  for (const root of [...roots, ...rows]) {
    const stack = [{ row: root, depth: 0 }];
    for (let next = stack.pop(); next; next = stack.pop()) {
      if (ordered.has(next.row)) continue;
      ordered.add(Object.assign(next.row, { depth: next.depth }));
      for (const row of children.get(next.row.span_id)?.toReversed() ?? []) stack.push({ row, depth: next.depth + 1 });
    }
  }
  return [...ordered];
}

function labelOf({ name, attributes }: Span): string {
  const short = name.startsWith(PREFIX) ? name.slice(PREFIX.length) : name;
  const subject = SUBJECTS.get(short)
    ?.map((key) => attributes[key])
    .find((value) => typeof value === 'string');
  return subject ? `${short} ${subject}` : short;
}
