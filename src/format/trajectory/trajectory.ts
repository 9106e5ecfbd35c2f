import type { JsonObject } from '../../platform/json.js';
import type {
  End,
  Header,
  Line,
  Log,
  Metric,
  Notice,
  OrderEvent,
  Placeholder,
  Read,
  Refusal,
  Span,
  Step,
  Totals,
} from './run.js';

/** A run as stored, with shared content expanded and values still encoded. */
export type Trajectory = {
  header: Header;
  steps: Step[];
  spans: Span[];
  logs: Log[];
  metrics: Metric[];
  notices: Notice[];
  refusals: Refusal[];
  events: OrderEvent[];
  reads: Read[];
  placeholders: Placeholder[];
  setup: JsonObject;
  end: End;
  /** Every line in file order, those of unknown types included. */
  lines: Line[];
  path?: string;
};

const KNOWN = ['run', 'step', 'span', 'log', 'metric', 'notice', 'refusal', 'order', 'placeholders', 'setup', 'end'];

export function isKnownLine(line: { type: string }): boolean {
  return KNOWN.includes(line.type);
}

export function assemble(lines: Line[], path?: string): Trajectory {
  const of = <Type extends Line['type']>(type: Type): Extract<Line, { type: Type }>[] =>
    lines.filter((line): line is Extract<Line, { type: Type }> => line.type === type);
  const [header] = of('run');
  if (!header) throw new RangeError('a trajectory starts with its run line');
  const steps = of('step')
    .map(untyped)
    .sort((a, b) => a.step - b.step);
  const duration = steps.reduce((latest, step) => Math.max(latest, step.start_ms + step.duration_ms), 0);
  return {
    header: untyped(header),
    steps,
    spans: of('span').map(untyped),
    logs: of('log').map(({ type: _, ...log }) => log),
    metrics: of('metric').map(untyped),
    notices: of('notice').map(untyped),
    refusals: of('refusal').map(untyped),
    events: of('order').flatMap((line) => line.events),
    reads: of('order').flatMap((line) => line.reads),
    placeholders: of('placeholders').flatMap((line) => line.values),
    setup: Object.fromEntries(of('setup').flatMap((line) => Object.entries(line.values))),
    end: of('end').map(untyped)[0] ?? { status: 'incomplete', duration_ms: duration, totals: totalsOf(steps) },
    lines,
    path,
  };
}

function untyped<T extends { type: string }>({ type: _, ...fields }: T): Omit<T, 'type'> {
  return fields;
}

export function totalsOf(steps: Step[]): Totals {
  return steps.reduce(addStep, {
    steps: 0,
    model_calls: 0,
    tool_calls: 0,
    input_tokens: 0,
    output_tokens: 0,
    cost_usd: null,
    unpriced_calls: 0,
  });
}

export function addStep(totals: Totals, { role, observation }: Step): Totals {
  const { usage, cost_usd: cost, status } = observation;
  const answered = role === 'model' && status !== undefined && status < 300;
  return {
    steps: totals.steps + 1,
    model_calls: totals.model_calls + Number(role === 'model'),
    tool_calls: totals.tool_calls + Number(role === 'tool'),
    input_tokens: totals.input_tokens + (usage?.input_tokens ?? 0),
    output_tokens: totals.output_tokens + (usage?.output_tokens ?? 0),
    cost_usd: typeof cost === 'number' ? Number(((totals.cost_usd ?? 0) + cost).toFixed(10)) : totals.cost_usd,
    unpriced_calls: totals.unpriced_calls + Number(answered && typeof cost !== 'number'),
  };
}
