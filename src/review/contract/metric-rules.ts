import { printed } from '../../format/providers/lenient.js';
import type { Metric } from '../../format/trajectory/run.js';
import type { CheckedRun, Finding, Outcome } from './finding.js';
import { forbiddenAs, hasStyle } from './naming.js';
import type { Contract } from './schema.js';
import { reasonFinding } from './taxonomy.js';

const MAX_LABEL_VALUES = 50;
/** An id, an address, a path with an id in it, or a sentence. */
const UNBOUNDED = /[\da-f]{8}-[\da-f]{4}|\d{5}|@|\/\d+|REDACTED|\S+ \S+ \S+ \S+/;

export function checkMetrics({ header, metrics }: CheckedRun, contract: Contract): Finding[] {
  return contract.metrics
    ? metrics.flatMap((metric) =>
        problemsOf(metric, contract).map(([rule = '', message = '', fix = '']) => ({
          rule,
          run_id: header.run_id,
          place: `metric ${metric.name}`,
          message,
          fix,
        })),
      )
    : [];
}

function problemsOf({ name, kind, attributes }: Metric, contract: Contract): string[][] {
  const {
    prefix,
    name_case: style,
    allowed_labels: allowed,
    forbidden_labels: forbidden,
    required,
  } = contract.metrics ?? {};
  const problems: string[][] = [];
  if (prefix && !name.startsWith(prefix))
    problems.push(['metric.name_style', `Its name does not start with ${prefix}.`, 'Rename it.']);
  if (style && !hasStyle(name, style))
    problems.push(['metric.name_style', `Its name is not in ${style}.`, 'Rename it.']);

  const elsewhere = 'Keep labels to a few fixed values, and put the detail on the span.';
  for (const [label, value] of Object.entries(attributes)) {
    if (forbiddenAs(label, forbidden) && !allowed?.includes(label))
      problems.push(['metric.forbidden_label', `Its label ${label} is forbidden.`, elsewhere]);
    else if (allowed && !allowed.includes(label))
      problems.push([
        'metric.allowed_label',
        `Its label ${label} is not among the allowed ones.`,
        `Use ${allowed.join(', ')}, or add it to the contract.`,
      ]);
    if (label !== 'model' && !label.endsWith('.model') && UNBOUNDED.test(printed(value)))
      problems.push(['metric.cardinality', `Its label ${label} holds an id or free text.`, elsewhere]);
  }
  const reason = reasonFinding(attributes, contract);
  if (reason) problems.push(reason);

  const wanted = required?.find((other) => other.name === name);
  const missing = wanted?.labels?.filter((label) => !(label in attributes)) ?? [];
  if (missing.length > 0)
    problems.push(['metric.required', `It lacks the labels ${missing.join(', ')}.`, 'Give them with every point.']);
  if (wanted?.type && wanted.type.toLowerCase().replace(/[_-]/g, '') !== kind)
    problems.push(['metric.required', `It is a ${kind}, not a ${wanted.type}.`, `Create it as a ${wanted.type}.`]);
  return problems;
}

/** What only shows over all the runs: a metric that none has, and a label with too many values. */
export function checkMetricsTogether(runs: CheckedRun[], { metrics: rules }: Contract): Outcome {
  const outcome: Outcome = { findings: [], notices: [] };
  if (!rules) return outcome;
  const points = runs.flatMap((run) => run.metrics);
  const anyFailure = runs.some(({ spans }) => spans.some(({ status }) => status === 'error'));
  for (const { name } of rules.required?.filter((wanted) => !points.some((point) => point.name === wanted.name)) ??
    []) {
    if (/(failures|errors)([._]total)?$/.test(name) && !anyFailure)
      outcome.notices.push(`Nothing failed in these runs, so the metric ${name} could not be checked.`);
    else
      outcome.findings.push({
        rule: 'metric.required',
        run_id: null,
        place: `metric ${name}`,
        message: 'No run has it.',
        fix: 'Emit it through the OpenTelemetry metrics API.',
      });
  }

  const values = new Map<string, Set<string>>();
  for (const { name, attributes } of points) {
    for (const [label, value] of Object.entries(attributes)) {
      const place = `metric ${name}, label ${label}`;
      values.set(place, (values.get(place) ?? new Set<string>()).add(printed(value)));
    }
  }
  const most = rules.max_label_values ?? MAX_LABEL_VALUES;
  for (const [place, { size }] of values) {
    if (size > most)
      outcome.findings.push({
        rule: 'metric.cardinality',
        run_id: null,
        place,
        message: `It has ${size} values, more than ${most}.`,
        fix: 'Group them into a few classes.',
      });
  }
  return outcome;
}
