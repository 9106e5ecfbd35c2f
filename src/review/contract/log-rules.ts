import { printed } from '../../format/providers/lenient.js';
import { isObject, type JsonObject } from '../../platform/json.js';
import type { CheckedRun, Finding } from './finding.js';
import { forbiddenAs, hasStyle, keysIn } from './naming.js';
import type { Contract } from './schema.js';
import { reasonFinding } from './taxonomy.js';

const EXPECTED_OUTCOMES = [
  'approved',
  'declined',
  'invalid_request',
  'not_found',
  'duplicate',
  'skipped',
  'cancelled',
  'success',
  'ok',
];
const MAX_REPEATS = 20;
const MAX_BARE = 2;

type AppLog = { level: string; message: string; fields: JsonObject; source: string; trace: string; place: string };
type Report = (rule: string, message: string, fix: string) => void;

/** The contract is about the app's own lines. Ours follow the log contract of the manual. */
export function checkLogs(run: CheckedRun, contract: Contract): Finding[] {
  const findings: Finding[] = [];
  const logs = run.logs.flatMap(({ event, level, message, fields, source, trace_id: trace }, index): AppLog[] =>
    event === 'app.log'
      ? [
          {
            level,
            message: printed(message),
            fields: isObject(fields) ? fields : {},
            source: printed(source),
            trace: printed(trace),
            place: `log ${index + 1} "${printed(message).slice(0, 60)}"`,
          },
        ]
      : [],
  );
  const at =
    (place: string): Report =>
    (rule, message, fix) =>
      findings.push({ rule, run_id: run.header.run_id, place, message, fix });
  for (const log of logs) {
    const reason = reasonFinding(log.fields, contract);
    if (reason) at(log.place)(...reason);
    if (!contract.logger) continue;
    checkFields(log, run, contract.logger, at(log.place));
    checkSeverity(log, contract, at(log.place));
  }
  if (contract.logger) checkNoise(logs, at);
  return findings;
}

function checkFields(
  { message, fields, source, trace }: AppLog,
  run: CheckedRun,
  rules: NonNullable<Contract['logger']>,
  report: Report,
): void {
  const { required_fields: required = [], message_case: style, message_style: kind } = rules;
  const isEventName = style ? hasStyle(message, style) : !/\s/.test(message);
  if (!isEventName && (kind ?? (style && 'event_name')) === 'event_name') {
    report(
      'log.message_style',
      `The message is not an event name${style ? ` in ${style}` : ''}.`,
      'Log a stable name, and put what varies in fields.',
    );
  }
  // An OpenTelemetry log record carries its trace and its service beside its fields.
  const implied =
    source === 'otel' ? ['trace_id', 'span_id', ...(run.header.resource?.['service.name'] ? ['service'] : [])] : [];
  const keys = [...keysIn(fields), ...implied];
  const missing = required.filter((name) => !keys.includes(name) && name !== 'trace_id');
  if (missing.length > 0)
    report(
      'log.required_field',
      `It lacks ${missing.join(', ')}.`,
      'Add the fields, or bind them once in a child logger.',
    );
  if (required.includes('trace_id') && !keys.includes('trace_id')) {
    report(
      'log.correlation',
      'It has no trace_id, so it cannot be joined to its trace.',
      "Add the active span's trace id, as in currentInvocation().traceId.",
    );
  } else if (fields.trace_id !== undefined && fields.trace_id !== trace) {
    report(
      'log.correlation',
      "Its trace_id is not the run's.",
      'Take the id from the active span when the line is logged.',
    );
  }
  for (const key of keys) {
    const name = forbiddenAs(key, rules.forbidden_fields);
    if (name)
      report(
        'log.forbidden_field',
        `Its field ${key} is forbidden (${name}).`,
        'Remove the field. Redaction covers the run, not what the app prints.',
      );
  }
}

function checkSeverity(
  { level, fields }: AppLog,
  { logger, severity = logger?.severity }: Contract,
  report: Report,
): void {
  if (severity && !Object.hasOwn(severity, level))
    report('log.severity', `The contract has no level ${level}.`, `Use one of ${Object.keys(severity).join(', ')}.`);
  const expected = logger?.expected_outcomes ?? EXPECTED_OUTCOMES;
  const outcome = [fields.reason, fields.outcome].find(
    (value) => typeof value === 'string' && expected.some((name) => `_${value}`.endsWith(`_${name}`)),
  );
  if (outcome && (level === 'error' || level === 'fatal')) {
    report(
      'log.severity',
      `The expected outcome "${outcome}" is logged as ${level}.`,
      'Log it as info, and keep error for what hurts users or an objective.',
    );
  }
}

function checkNoise(logs: AppLog[], at: (place: string) => Report): void {
  const loud = logs.filter(({ level }) => level !== 'debug');
  const bare = loud.filter(({ fields, level }) => level === 'info' && Object.keys(fields).length === 0);
  if (bare[0] && bare.length > MAX_BARE)
    at(bare[0].place)(
      'log.noise',
      `${bare.length} info lines have no fields, and only tell the progress that spans show.`,
      'Remove them, or log them as debug.',
    );
  const counts = new Map<string, number>();
  for (const { message, place } of loud) {
    counts.set(message, (counts.get(message) ?? 0) + 1);
    if (counts.get(message) === MAX_REPEATS + 1)
      at(place)(
        'log.noise',
        `It is logged more than ${MAX_REPEATS} times in one run.`,
        'Log once with a count, or use a metric.',
      );
  }
}
