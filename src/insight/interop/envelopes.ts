import { asObject, asObjects } from '../../format/providers/lenient.js';
import { isObject, type Json } from '../../platform/json.js';
import { parseExact } from './records.js';

/** The records inside one of the wrappers that CloudWatch Logs and its tools put around them, if this is one. */
export function unwrapped(record: Json): Json[] | undefined {
  // A row of a Logs Insights result is a list of fields.
  if (Array.isArray(record)) {
    const field = asObjects(record).find(({ field }) => field === '@message');
    return field ? [inner(field.value)] : record.length > 0 && record.every(isObject) ? record : undefined;
  }
  const { raw_otel_json: raw, logEvents, events, results, message, '@message': shown } = asObject(record);
  const list = [logEvents, events, results].find(Array.isArray);
  if (list) return list;
  const text = typeof message === 'string' && message.trimStart().startsWith('{') ? message : undefined;
  const content = raw ?? shown ?? text;
  return content === undefined ? undefined : [inner(content)];
}

/** A line that an application printed, which a log group holds beside its OpenTelemetry records. */
export function isPlainLog(record: Json): boolean {
  return isObject(record) && typeof record.message === 'string' && 'timestamp' in record;
}

function inner(content: Json | undefined): Json {
  if (typeof content !== 'string') return content ?? null;
  const value = parseExact(content);
  return isObject(value) || content.trimStart().startsWith('{')
    ? (value ?? null)
    : { timestamp: null, message: content };
}
