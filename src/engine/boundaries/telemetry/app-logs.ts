import { subscribe } from 'node:diagnostics_channel';
import { format } from 'node:util';
import { encode } from '../../../format/values/encode.js';
import { outside } from '../../../platform/context.js';
import { isObject, type Json, type JsonObject, parseJson } from '../../../platform/json.js';
import { type Method, patch } from '../../../platform/patch.js';
import type { Level } from '../../../telemetry/events.js';
import { activeSpan, type TracedSpan } from '../../../telemetry/span.js';
import { activeScope } from '../../record/scope.js';

const MAX_LINES = 10_000;
const MAX_LENGTH = 8192;
const CONSOLE: Record<string, Level> = { debug: 'debug', log: 'info', info: 'info', warn: 'warn', error: 'error' };
/** In the order of pino's numbers, from 20. */
const LEVEL_NAMES: [Level, RegExp][] = [
  ['debug', /^(trace|debug)/i],
  ['info', /^info/i],
  ['warn', /^warn/i],
  ['error', /^err/i],
  ['fatal', /^(fatal|crit)/i],
];

type AppLog = { source: 'console' | 'pino' | 'otel'; level: Level; message: string; fields?: JsonObject };

/** Adds a line of the app's own output to the active run. `describe` is only called if there is one. */
export function noteAppLog(describe: (span: TracedSpan) => AppLog): void {
  const run = activeScope()?.run;
  const span = run && activeSpan();
  if (!run || !span || run.ended) return;
  if (++run.trace.appLogs > MAX_LINES) {
    run.notice({
      kind: 'not_stored',
      message: `The app logged more than ${MAX_LINES} lines in this run, and the rest were left out.`,
    });
    return;
  }
  span.trace.safely(() => {
    run.redactor.readEnvironment();
    const { source, level, ...content } = describe(span);
    const { message, fields } = span.trace.redact({ message: content.message, fields: content.fields ?? {} });
    const kept = Object.entries(fields).map(([key, value]) => [key, shortened(value)]);
    span.trace.log(
      span,
      level,
      'app.log',
      { source, message: shortened(message), fields: Object.fromEntries(kept) },
      false,
    );
  });
}

function shortened(value: Json): Json {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH).toWellFormed()}…` : value;
}

/** A level by any of its usual names, or by pino's number. */
export function levelOf(value: unknown, fallback: Level): Level {
  if (typeof value === 'number') return LEVEL_NAMES[Math.max(Math.floor(value / 10) - 2, 0)]?.[0] ?? 'fatal';
  return LEVEL_NAMES.find(([, names]) => names.test(String(value)))?.[0] ?? fallback;
}

/** A line that a structured logger made. */
function fromJson(
  source: AppLog['source'],
  { level, severity, msg, message, time, timestamp, pid, hostname, ...fields }: JsonObject,
  fallback: Level,
): AppLog {
  return {
    source,
    level: levelOf(level ?? severity, fallback),
    message: String(msg ?? message ?? fields.event ?? ''),
    fields,
  };
}

/** Objects are encoded rather than inspected, so that redaction can go by the names of their fields. */
function fromConsole(level: Level, args: unknown[], span: TracedSpan): AppLog {
  const [first] = args;
  const json = args.length === 1 && typeof first === 'string' && first.startsWith('{') ? parseJson(first) : undefined;
  if (isObject(json)) return fromJson('console', json, level);
  const encoded = args.map((value) =>
    value instanceof Error ? (value.stack ?? String(value)) : typeof value === 'object' ? encode(value) : value,
  );
  const last = encoded.at(-1);
  const fields =
    isObject(last) && !('$type' in last) && !/%[sdoOj]/.test(typeof first === 'string' ? first : '') ? last : undefined;
  if (fields && args.length === 1) return fromJson('console', fields, level);
  const printed = (fields ? encoded.slice(0, -1) : encoded).map((value, index) => {
    if (isObject(value) || Array.isArray(value)) return JSON.stringify(span.trace.redact(value));
    // As in `console.log('password:', value)`.
    const label = /(\w[\w.-]*)[:=]? ?$/.exec(
      typeof args[index - 1] === 'string' ? String(args[index - 1]).slice(-64) : '',
    )?.[1];
    return label && typeof value === 'string' ? span.trace.redact([label, value])[1] : value;
  });
  return { source: 'console', level, message: format(...printed), fields };
}

/** Again before each run, because test runners replace the console. */
export function watchConsole(): void {
  // Once drawn, a table no longer shows which value belongs to which key.
  patch<Method>(console, 'table', {
    apply(target, self, args): unknown {
      const scope = activeScope();
      if (!scope) return Reflect.apply(target, self, args);
      noteAppLog((span) => fromConsole('info', ['table', args[0]], span));
      return scope.run.silent ? undefined : outside(() => Reflect.apply(target, self, args));
    },
  });
  for (const [method, level] of Object.entries(CONSOLE)) {
    patch<Method>(console, method, {
      apply(target, self, args): unknown {
        noteAppLog((span) => fromConsole(level, args, span));
        return activeScope()?.run.silent ? undefined : Reflect.apply(target, self, args);
      },
    });
  }
}

/** pino announces each line that it makes, after its own serialisers and redaction. */
export function watchPino(): void {
  subscribe('tracing:pino_asJson:end', (event) => {
    const { result, arguments: args } = event as { result?: string; arguments: unknown[] }; // As pino documents it.
    noteAppLog(() => {
      const line = parseJson(result ?? '');
      return fromJson('pino', isObject(line) ? line : {}, levelOf(args[2], 'info'));
    });
  });
}
