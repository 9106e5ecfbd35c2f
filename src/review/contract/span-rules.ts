import { printed } from '../../format/providers/lenient.js';
import type { Span } from '../../format/trajectory/run.js';
import { percentile } from '../../telemetry/detection/baseline.js';
import type { CheckedRun, Finding, Outcome } from './finding.js';
import { forbiddenAs, hasStyle, wordsOf } from './naming.js';
import type { Contract } from './schema.js';
import { reasonFinding } from './taxonomy.js';

const GENERIC_WORDS = new Set(['call', 'calls', 'request', 'operation', 'service', 'api']);

/** The kinds of work that any service may do: what a span of each looks like, and a step that would need one. */
const KINDS = new Map<string, { is(span: Span): boolean; step?: RegExp }>([
  ['inbound_http', { is: ({ kind }) => kind === 'server' }],
  ['outbound_http', { is: ({ kind, attributes }) => kind === 'client' && 'server.address' in attributes }],
  [
    'database_query',
    {
      is: ({ attributes }) => 'db.system' in attributes || 'db.system.name' in attributes,
      step: /^(db|database|sql)$/,
    },
  ],
  ['queue_publish', { is: ({ kind }) => kind === 'producer', step: /^(publish|enqueue)$/ }],
  ['queue_consume', { is: ({ kind }) => kind === 'consumer', step: /^(consume|dequeue)$/ }],
  ['scheduled_job', { is: ({ attributes }) => attributes['faas.trigger'] === 'timer', step: /^cron$/ }],
]);

/** Naming and required attributes are asked of the app's own spans. Forbidden attributes are looked for in all. */
export function checkSpans({ header, spans }: CheckedRun, contract: Contract): Finding[] {
  const {
    span_name_case: style,
    required_span_attributes: required = [],
    forbidden_span_attributes: forbidden,
  } = contract.tracing ?? {};
  return spans.flatMap(({ name, attributes, origin }) => {
    const found: (string[] | undefined)[] = Object.keys(attributes).flatMap((key) => {
      const match = /^(agenttel|gen_ai)\./.test(key) ? undefined : forbiddenAs(key, forbidden);
      return match
        ? [['span.forbidden_attribute', `Its attribute ${key} is forbidden (${match}).`, 'Remove the attribute.']]
        : [];
    });
    if (origin === 'app') {
      const missing = required.filter((key) => !(key in attributes) && !(key in (header.resource ?? {})));
      const where = missing.includes('service.name')
        ? ' service.name may also come from the resource, or from OTEL_SERVICE_NAME.'
        : '';
      if (missing.length > 0)
        found.push([
          'span.required_attribute',
          `It lacks ${missing.join(', ')}.`,
          `Set them on every path through the span.${where}`,
        ]);
      if (style && !hasStyle(name, style))
        found.push([
          'span.name_style',
          `Its name is not in ${style}.`,
          'Name it after the business operation, with nothing that varies.',
        ]);
      found.push(reasonFinding(attributes, contract));
    }
    return found.flatMap((parts) =>
      parts
        ? [
            {
              rule: parts[0] ?? '',
              run_id: header.run_id,
              place: `span "${name}"`,
              message: parts[1] ?? '',
              fix: parts[2] ?? '',
            },
          ]
        : [],
    );
  });
}

function operationOf({ name, attributes }: Span): string {
  return printed(attributes['operation.name'] ?? name);
}

/** No one run does every kind of work, so this looks at all of them together. */
export function checkRequiredSpans(runs: CheckedRun[], { tracing }: Contract): Outcome {
  const outcome: Outcome = { findings: [], notices: [] };
  const spans = runs.flatMap((run) => run.spans);
  const own = spans.filter(({ origin }) => origin === 'app');
  for (const need of tracing?.required_for ?? []) {
    const kind = KINDS.get(need);
    const words = wordsOf(need).filter((word) => !GENERIC_WORDS.has(word));
    const isNamed = (span: Span): boolean => span.name === need || operationOf(span) === need;
    const isAbout = (span: Span): boolean =>
      wordsOf(operationOf(span)).some((word) => (kind ? kind.step?.test(word) : words.includes(word)));
    if (spans.some((span) => isNamed(span) || kind?.is(span)) || (!need.includes('.') && own.some(isAbout))) continue;
    const [run, step] =
      runs
        .flatMap((other) => other.steps.map((taken) => [other, taken] as const))
        .find(([, { action }]) =>
          wordsOf(action.name).some((word) => (kind ? kind.step?.test(word) : words.includes(word))),
        ) ?? [];
    if (kind && !step) {
      outcome.notices.push(`No run shows any ${need}, so its span could not be checked.`);
      continue;
    }
    const place = step ? `step ${step.step} (${step.action.name})` : 'tracing.required_for';
    outcome.findings.push({
      rule: 'span.required',
      run_id: run?.header.run_id ?? null,
      place,
      message: `There is no span for ${need}.`,
      fix: 'Wrap that work in a span that is named after it.',
    });
  }
  return outcome;
}

export function checkObjectives(runs: CheckedRun[], { slos = [] }: Contract): Outcome {
  const outcome: Outcome = { findings: [], notices: [] };
  const timed = runs.flatMap(({ header, spans }) =>
    spans.map((span) => ({
      run_id: header.run_id,
      operation: operationOf(span),
      name: span.name,
      ms: span.duration_ms,
    })),
  );
  const samplesOf = (operation: string): typeof timed =>
    timed.filter((sample) => sample.operation === operation || sample.name === operation);
  const journey = [...new Set(slos.flatMap((slo) => slo.affected_operations ?? []))];

  for (const { name, affected_operations: affected, target_p95_ms: target } of slos) {
    const absent = affected?.filter((operation) => samplesOf(operation).length === 0) ?? [];
    if (absent.length > 0 && absent.length === affected?.length) {
      outcome.findings.push({
        rule: 'slo.operation',
        run_id: null,
        place: `slo ${name}`,
        message: `No run has a span for ${absent.join(' or ')}.`,
        fix: 'Add spans with those names, so that the objective can be measured.',
      });
    } else if (absent.length > 0) {
      outcome.notices.push(`No run has a span for ${absent.join(' or ')} of the objective ${name}.`);
    }
    if (target === undefined) continue;
    const measured = (affected ?? journey).map(samplesOf).filter((samples) => samples.length > 0);
    const whole = runs.map(({ header, end }) => ({
      run_id: header.run_id,
      operation: 'the whole run',
      name: '',
      ms: end.duration_ms,
    }));
    for (const samples of measured.length > 0 || affected ? measured : [whole]) {
      const sorted = samples.toSorted((a, b) => a.ms - b.ms);
      const p95 = percentile(
        sorted.map(({ ms }) => ms),
        0.95,
      );
      const slowest = sorted.at(-1);
      if (!slowest || p95 <= target) continue;
      const message = `The p95 of ${slowest.operation} is ${Math.round(p95)} ms over ${sorted.length} samples, above ${target} ms.`;
      outcome.findings.push({
        rule: 'slo.latency',
        run_id: slowest.run_id,
        place: `slo ${name}`,
        message,
        fix: 'See where the time goes with `agenttel show <run> --spans`.',
      });
    }
  }
  return outcome;
}
