// Spans and log records in one shape, from OTLP/JSON or from CloudWatch, which writes attributes as plain objects.

import { z } from 'zod';
import { asArray, asName, asObject, asObjects, asText } from '../../../format/providers/lenient.js';
import type { Span } from '../../../format/trajectory/run.js';
import { isObject, type Json, type JsonObject, put } from '../../../platform/json.js';
import { SPAN_STATUSES } from '../../../telemetry/names.js';
import { parsed } from '../formats/format.js';

type Signal = { traceId: string; attributes: JsonObject; resource: JsonObject };
type Event = { name: string; time: bigint; attributes: JsonObject };
export type SpanRecord = Signal &
  Pick<Span, 'name' | 'kind' | 'status' | 'status_message'> & {
    id: string;
    parentId: string | null;
    start: bigint;
    end: bigint;
    events: Event[];
  };
export type LogRecord = Signal & Event & { spanId: string | null; level: string; body: Json };

/** By their number in OTLP. */
export const SPAN_KINDS: Span['kind'][] = ['internal', 'internal', 'server', 'client', 'producer', 'consumer'];
/** Each has four severity numbers, from 1. */
export const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];

const json = z.custom<Json>().optional();
const nanos = z
  .union([z.string().regex(/^\d{1,20}$/), z.number().nonnegative().max(1e20)], 'expected nanoseconds')
  .transform((value) => BigInt(typeof value === 'number' ? Math.round(value) : value));
const code = z.union([z.string(), z.number()]).nullish();
const id = (bytes: number) =>
  z.string().transform((text, context) => {
    const hex = hexId(text, bytes);
    if (hex === undefined) context.addIssue(`expected an id of ${bytes} bytes, in hex or base64`);
    return hex && /[^0]/.test(hex) ? hex : null;
  });

const span = z.looseObject({
  traceId: id(16).pipe(z.string('expected a trace id')),
  spanId: id(8).pipe(z.string('expected a span id')),
  parentSpanId: id(8).nullish(),
  name: z.string().default(''),
  kind: code,
  startTimeUnixNano: nanos,
  endTimeUnixNano: nanos.nullish(),
  attributes: json,
  status: z.looseObject({ code, message: z.string().nullish() }).nullish(),
  events: z
    .array(z.looseObject({ name: z.string().default(''), timeUnixNano: nanos.nullish(), attributes: json }))
    .nullish(),
});
const log = z.looseObject({
  traceId: id(16).nullish(),
  spanId: id(8).nullish(),
  timeUnixNano: nanos.nullish(),
  observedTimeUnixNano: nanos.nullish(),
  severityNumber: code,
  severityText: z.string().nullish(),
  eventName: z.string().nullish(),
  body: json,
  attributes: json,
});

/** OTLP/JSON has hex ids, but a plain protobuf encoder writes base64, and Tempo drops leading zeros. */
function hexId(text: string, bytes: number): string | undefined {
  if (/^[\da-f]*$/i.test(text) && text.length <= bytes * 2) return text.toLowerCase().padStart(bytes * 2, '0');
  const decoded = Buffer.from(text, 'base64');
  return /^[\w+/-]+=*$/.test(text) && decoded.length === bytes ? decoded.toString('hex') : undefined;
}

export function spanRecord(raw: Json, resource: Json | undefined): SpanRecord {
  const { startTimeUnixNano: start, endTimeUnixNano: end, status, ...item } = parsed(span, raw);
  return {
    traceId: item.traceId,
    id: item.spanId,
    parentId: item.parentSpanId ?? null,
    name: item.name,
    kind: named(SPAN_KINDS, item.kind) ?? 'internal',
    start,
    end: end && end > start ? end : start,
    status: named(SPAN_STATUSES, status?.code) ?? 'unset',
    status_message: status?.message || undefined,
    attributes: attributesOf(item.attributes),
    resource: attributesOf(asObject(resource).attributes),
    events: (item.events ?? []).map((event) => ({
      name: event.name,
      time: event.timeUnixNano ?? start,
      attributes: attributesOf(event.attributes),
    })),
  };
}

/** `typed` says that the body is an OTLP value, where CloudWatch has plain JSON. */
export function logRecord(raw: Json, resource: Json | undefined, typed: boolean): LogRecord {
  const item = parsed(log, raw);
  const attributes = attributesOf(item.attributes);
  const { severityNumber: severity } = item;
  const level = typeof severity === 'number' ? LEVELS[(severity - 1) >> 2] : undefined;
  return {
    traceId: item.traceId ?? '',
    spanId: item.spanId ?? null,
    name: item.eventName || asText(attributes['event.name']),
    time: item.timeUnixNano || item.observedTimeUnixNano || 0n,
    level: level ?? LEVELS.find((name) => `${severity} ${item.severityText}`.toLowerCase().includes(name)) ?? 'info',
    body: typed ? plainValue(item.body) : (item.body ?? null),
    attributes,
    resource: attributesOf(asObject(resource).attributes),
  };
}

/** An enum comes as its number, as `SPAN_KIND_CLIENT`, or as `CLIENT`. */
function named<Name extends string>(names: Name[], value: string | number | null | undefined): Name | undefined {
  return typeof value === 'number' ? names[value] : names.find((name) => value?.toLowerCase().endsWith(name));
}

function attributesOf(attributes: Json | undefined): JsonObject {
  if (isObject(attributes)) return attributes;
  const fields: JsonObject = {};
  for (const { key, value } of asObjects(attributes)) if (asName(key)) put(fields, String(key), plainValue(value));
  return fields;
}

function plainValue(value: Json | undefined): Json {
  const { stringValue, boolValue, intValue, doubleValue, arrayValue, kvlistValue, bytesValue } = asObject(value);
  if (arrayValue) return asArray(asObject(arrayValue).values).map(plainValue);
  if (kvlistValue) return attributesOf(asArray(asObject(kvlistValue).values));
  if (typeof intValue === 'string' && Number.isSafeInteger(Number(intValue))) return Number(intValue);
  return stringValue ?? boolValue ?? intValue ?? doubleValue ?? bytesValue ?? null;
}

/** An ISO time that keeps every digit, which `Date.parse` reads to the millisecond. */
export function isoTime(time: bigint): string {
  const finer = String(time % 1_000_000n).padStart(6, '0');
  return new Date(Number(time / 1_000_000n)).toISOString().replace('Z', finer === '000000' ? 'Z' : `${finer}Z`);
}

export function nanosOf(iso: string): bigint {
  const finer = /\.\d{3}(\d{1,6})\d*(Z|[+-][\d:]+)$/.exec(iso)?.[1] ?? '';
  return BigInt(Date.parse(iso)) * 1_000_000n + BigInt(finer.padEnd(6, '0'));
}
