import { asArray, asObject, asObjects } from '../../../format/providers/lenient.js';
import { isObject, type Json, type JsonObject } from '../../../platform/json.js';
import { type LogRecord, logRecord, type SpanRecord, spanRecord } from '../traces/signals.js';
import { traceDraft } from '../traces/trace.js';
import { attempts, type Format, type Piece } from './format.js';

type Signal = { from: 'otlp' | 'cloudwatch' } & ({ span: SpanRecord } | { log: LogRecord });

/** OTLP/JSON, Tempo's export of it, and CloudWatch's records. One trace is one run, from however many files. */
export const otlp: Format<Signal> = {
  name: 'otlp',
  recognises: (record) => isObject(record) && (groupsOf(record).length > 0 || isFlatSpan(record) || isFlatLog(record)),
  pieces(raw) {
    const record = asObject(raw);
    if (isFlatSpan(record)) return [piece({ from: 'cloudwatch', span: spanRecord(record, record.resource) })];
    if (isFlatLog(record)) return [piece({ from: 'cloudwatch', log: logRecord(record, record.resource, false) })];
    const attempt = attempts();
    let [spans, logs] = [0, 0];
    return groupsOf(record).flatMap(({ resource, ...group }) =>
      asObjects(group.scopeSpans ?? group.instrumentationLibrarySpans ?? group.scopeLogs).flatMap((scope) => [
        ...asArray(scope.spans).map((item) =>
          attempt(`span ${++spans}`, () => piece({ from: 'otlp', span: spanRecord(item, resource) })),
        ),
        ...asArray(scope.logRecords).map((item) =>
          attempt(`log record ${++logs}`, () => piece({ from: 'otlp', log: logRecord(item, resource, true) })),
        ),
      ]),
    );
  },
  drafts(signals, { name }) {
    const spans = signals.flatMap((signal) => ('span' in signal ? [signal.span] : []));
    const logs = signals.flatMap((signal) => ('log' in signal && signal.log.traceId ? [signal.log] : []));
    const draft = traceDraft(signals[0]?.from ?? 'otlp', name, spans, logs);
    return draft ? [draft] : [];
  },
};

function piece(value: Signal): Piece<Signal> {
  return { group: ('span' in value ? value.span : value.log).traceId || undefined, value };
}

function groupsOf(record: JsonObject): JsonObject[] {
  const { resourceSpans, batches, resourceLogs } = asObject(record.trace ?? record);
  return [resourceSpans, batches, resourceLogs].flatMap((list: Json | undefined) => asObjects(list));
}

function isFlatSpan(record: JsonObject): boolean {
  return 'spanId' in record && 'startTimeUnixNano' in record;
}

function isFlatLog(record: JsonObject): boolean {
  return 'timeUnixNano' in record || 'observedTimeUnixNano' in record;
}
