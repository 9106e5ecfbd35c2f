// An import's text, spans and log lines, as a trajectory may hold them.
import { asObject } from '../../format/providers/lenient.js';
import type { Redactor } from '../../format/redact/redactor.js';
import { rewriteValue } from '../../format/redact/rewrite.js';
import type { Attributes, Log, Span } from '../../format/trajectory/run.js';
import type { JsonObject } from '../../platform/json.js';

export function redactedText(text: string, redactor: Redactor): string {
  return String(redactor.value(text, 'outside'));
}

export function redactedSpan(span: Span, redactor: Redactor): Span {
  return {
    ...span,
    name: redactedText(span.name, redactor),
    status_message: span.status_message && redactedText(span.status_message, redactor),
    attributes: redactedFields(span.attributes, redactor),
    events: span.events?.map(({ name, time, attributes }) => ({
      name: redactedText(name, redactor),
      time,
      attributes: attributes && redactedFields(attributes, redactor),
    })),
  };
}

export function redactedLog({ timestamp, level, event, trace_id, span_id, ...fields }: Log, redactor: Redactor): Log {
  const ids = { trace_id: trace_id ?? null, span_id: span_id ?? null };
  const { attributes, ...rest } = fields;
  return {
    timestamp,
    level,
    event: redactedText(event, redactor),
    ...ids,
    ...redactedFields(rest, redactor),
    ...(attributes !== undefined && { attributes: redactedFields(asObject(attributes), redactor) }),
  };
}

/** A dotted name is a path, so `db.password` and `http.request.header.cookie` are known for what they are. */
function redactedFields<Fields extends Attributes | JsonObject>(fields: Fields, redactor: Redactor): Fields {
  const entries = Object.entries(fields).map(([key, value]) => {
    const path = key.replace(/\.header\./, '.headers.').split('.');
    const hidden = redactor.apply('outside', (rewriter) => rewriteValue(value, rewriter, path));
    return [redactedText(key, redactor), hidden];
  });
  return Object.fromEntries(entries);
}
