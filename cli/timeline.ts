import { contentOf, streamed } from '../src/format/diff/step-findings.js';
import { providerOf } from '../src/format/providers/index.js';
import type { Span, Step } from '../src/format/trajectory/run.js';
import type { Trajectory } from '../src/format/trajectory/trajectory.js';
import { display } from '../src/format/values/display.js';
import { append } from '../src/platform/groups.js';
import { isObject } from '../src/platform/json.js';
import { clip, count, dollars, duration, inert, type Paint } from '../src/platform/terminal.js';

type View = { paint: Paint; width: number };

/** The run as a reader would tell it: input, each step with its outcome, output. */
export function timeline(run: Trajectory, { paint, width }: View): string[] {
  const { header, steps, end, notices } = run;
  const line = (text: string, indent: number): string =>
    ' '.repeat(indent) + clip(inert(text), Math.max(width - indent, 20));
  const depths = new Map<number | undefined, number>();
  const told = new Set<string>();
  const digits = String(steps.at(-1)?.step ?? 1).length;

  const body = steps.flatMap((step) => {
    const depth = step.parent === undefined ? 0 : (depths.get(step.parent) ?? 0) + 2;
    depths.set(step.step, depth);
    const number = paint('dim', String(step.step).padStart(digits + 2));
    const title = `${paint('cyan', step.role.padEnd(6))} ${paint('bold', line(step.action.name, 0))}`;
    const details = [...asked(step, told), ...answered(step)].map((text) => line(text, digits + depth + 11));
    return [
      `${number}  ${' '.repeat(depth)}${title}  ${paint('dim', figures(step))}${step.answer ? paint('yellow', `  [${step.answer}]`) : ''}`,
      ...details,
    ];
  });
  return [
    ...heading(run, paint),
    line(`input   ${header.input.map(display).join(', ') || '(none)'}`, 0),
    '',
    ...(body.length > 0 ? [...body, ''] : []),
    ...(end.output === undefined ? [] : [line(`output  ${display(streamed(end.output))}`, 0)]),
    ...(end.error === undefined ? [] : [paint('red', line(`error   ${display(end.error)}`, 0))]),
    ...notices.map(({ message }) => `${paint('yellow', 'notice')}  ${inert(message)}`),
  ];
}

export function heading({ header, end }: Trajectory, paint: Paint): string[] {
  const { steps, model_calls: calls, input_tokens: input, output_tokens: output, cost_usd: cost } = end.totals;
  const status = paint(end.status === 'success' ? 'green' : end.status === 'failure' ? 'red' : 'yellow', end.status);
  const usage = calls > 0 ? `, ${input} tokens in, ${output} out, cost ${dollars(cost)}` : '';
  // An import whose source has no times is stored under 1970, with a length of 0.
  const start = Date.parse(header.started_at) === 0 ? [] : [new Date(header.started_at).toISOString()];
  const time = header.imported && end.duration_ms === 0 ? [] : [duration(end.duration_ms)];
  const deployment = Object.entries(header.deployment).map((entry) => entry.join(' '));
  return [
    `${paint('bold', inert(header.agent))} ${header.run_id}  ${status}`,
    paint('dim', [...start, ...time, `${count(steps, 'step')}${usage}`].join(', ')),
    ...(deployment.length > 0 ? [paint('dim', inert(`deployment ${deployment.join(', ')}`))] : []),
    ...(header.derived ? [paint('yellow', inert(`A what-if run, derived from ${header.derived.parent}.`))] : []),
    '',
  ];
}

function figures({ duration_ms: ms, observation: { usage, cost_usd: cost } }: Step): string {
  const tokens = usage?.input_tokens == null ? '' : `, ${usage.input_tokens} in, ${usage.output_tokens ?? 0} out`;
  return `${duration(ms)}${tokens}${typeof cost === 'number' ? `, ${dollars(cost)}` : ''}`;
}

/** For a model call, only what the user or the system prompt says for the first time. */
function asked({ role, action }: Step, told: Set<string>): string[] {
  const content = contentOf(action.body);
  if (role !== 'model') {
    const parts = action.args ?? [action.query, content].filter((part) => part !== undefined);
    return parts.length > 0 ? [parts.map(display).join(', ')] : [];
  }
  const messages = isObject(content) ? (providerOf(action.api ?? '')?.messages(content) ?? []) : [];
  return messages.flatMap(({ role: speaker, text }, index) => {
    const key = `${index} ${text}`;
    if (!text || speaker === 'assistant' || speaker === 'tool' || told.has(key)) return [];
    told.add(key);
    return [`${speaker}: ${text}`];
  });
}

function answered({ role, observation }: Step): string[] {
  const { status, text, tool_calls: calls = [], result, items, body, error, ended } = observation;
  const value = result ?? items ?? contentOf(body);
  const generic = [status, value === undefined ? undefined : display(value)]
    .filter((part) => part !== undefined)
    .join(' ');
  const lines =
    role === 'model' && (status ?? 0) < 300
      ? [text, ...calls.map((call) => `calls ${call.name}(${display(call.arguments)})`)]
      : [result === null ? 'null' : generic];
  return [
    ...lines.filter(Boolean).map((line) => `→ ${line}`),
    ...(error === undefined ? [] : [`✗ ${display(error)}`]),
    ...(ended ? [`(${ended})`] : []),
  ];
}

export function spanTree({ spans }: Trajectory, { paint }: View): string[] {
  const ids = new Set(spans.map((span) => span.span_id));
  const children = new Map<string | null, Span[]>();
  const stepOf = (span: Span): number => Number(span.attributes['agenttel.step'] ?? 0);
  for (const span of spans.toSorted(
    (a, b) => Date.parse(a.started_at) - Date.parse(b.started_at) || stepOf(a) - stepOf(b),
  )) {
    const parent = ids.has(span.parent_span_id ?? '') ? span.parent_span_id : null;
    append(children, parent, span);
  }
  const branch = (parent: string | null, prefix: string): string[] => {
    const siblings = children.get(parent) ?? [];
    // Taken out, so that spans which name each other as parents cannot loop.
    children.delete(parent);
    return siblings.flatMap((span, index) => {
      const last = index === siblings.length - 1;
      const [stem, below] = parent === null ? ['', ''] : last ? ['└─ ', '   '] : ['├─ ', '│  '];
      const subject =
        span.attributes['gen_ai.tool.name'] ??
        (span.name === 'invoke_agent' ? span.attributes['gen_ai.agent.name'] : undefined);
      const label = inert(subject === undefined ? span.name : `${span.name} ${subject}`);
      const failed = span.status === 'error' ? `  ${paint('red', 'error')}` : '';
      return [
        `${paint('dim', prefix + stem)}${label}  ${paint('dim', duration(span.duration_ms))}${failed}`,
        ...branch(span.span_id, prefix + below),
      ];
    });
  };
  return branch(null, '');
}

export function logLines({ logs }: Trajectory, { paint, width }: View): string[] {
  return logs.map(
    ({ timestamp, level, event, schema_version, trace_id, span_id, run_id, conversation_id, ...fields }) => {
      const start = `${new Date(timestamp).toISOString().slice(11, 23)} ${inert(level).padEnd(5)} ${inert(event)} `;
      const rest = Object.entries(fields).flatMap(([key, value]) =>
        value === null ? [] : [`${key}=${display(value)}`],
      );
      return (
        paint(level === 'error' ? 'red' : level === 'warn' ? 'yellow' : 'dim', start) +
        clip(inert(rest.join(' ')), Math.max(width - start.length, 40))
      );
    },
  );
}
