import { contentOf, streamed } from '../../format/diff/step-findings.js';
import type { Step } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { display } from '../../format/values/display.js';
import { isObject, type Json } from '../../platform/json.js';
import { inert } from '../../platform/terminal.js';

type Fields = Map<string, string[]>;

/**
 * What a run did, as text for a line diff: no ids of its own, timings or step numbers, which would change on every
 * line. A model call lists only the fields in which it differs from the call before it.
 */
export function outline({ header, steps, end }: Trajectory): string[] {
  const requests = new Map<string | undefined, Fields>();
  const stepLines = (step: Step): string[] => {
    const asked = fieldsOf(requestOf(step));
    const earlier = step.role === 'model' ? requests.get(step.action.api) : undefined;
    if (step.role === 'model') requests.set(step.action.api, asked);
    const dropped = [...(earlier?.keys() ?? [])].filter((path) => !asked.has(path));
    return [
      `${step.role} ${step.action.name}`,
      ...linesOf(asked, '  ', earlier),
      ...dropped.map((path) => `  ${path}: (no longer sent)`),
      ...linesOf(fieldsOf(answerOf(step)), '  → '),
    ];
  };
  return [
    `agent ${header.agent}`,
    ...linesOf(fieldsOf({ input: header.input }), '  '),
    ...steps.flatMap(stepLines),
    `status ${end.status}`,
    ...linesOf(fieldsOf({ output: streamed(end.output), error: end.error }), '  '),
  ].map(inert);
}

type Values = Record<string, Json | undefined>;

function requestOf({ role, action: { args, method, path, query, headers, body } }: Step): Values {
  const content = contentOf(body);
  return role === 'model' && isObject(content)
    ? { query, headers, ...content }
    : { args, method, path, query, headers, body: content };
}

function answerOf({ role, observation }: Step): Values {
  const { status, text, tool_calls: calls = [], finish_reason, result, items, body, error, ended } = observation;
  if (role !== 'model' || (status ?? 0) >= 300) return { status, result, items, body: contentOf(body), error, ended };
  const tool_calls = calls.map(({ name, arguments: args }) => ({ name, arguments: args }));
  return {
    text: text || undefined,
    tool_calls: calls.length > 0 ? tool_calls : undefined,
    finish_reason,
    error,
    ended,
  };
}

function fieldsOf(values: Values): Fields {
  const fields: Fields = new Map();
  const add = (path: string, value: Json): void => {
    if (Array.isArray(value) && value.length > 0)
      for (const [index, item] of value.entries()) add(`${path}[${index}]`, item);
    else if (isObject(value) && !value.$type && Object.keys(value).length > 0)
      for (const [key, item] of Object.entries(value)) add(`${path}.${key}`, item);
    else fields.set(path, typeof value === 'string' && value.includes('\n') ? value.split('\n') : [display(value)]);
  };
  for (const [key, value] of Object.entries(values)) if (value !== undefined) add(key, value);
  return fields;
}

function linesOf(fields: Fields, indent: string, earlier?: Fields): string[] {
  return [...fields]
    .filter(([path, lines]) => earlier?.get(path)?.join('\n') !== lines.join('\n'))
    .flatMap(([path, lines]) =>
      lines.length === 1
        ? [`${indent}${path}: ${lines[0]}`]
        : [`${indent}${path}:`, ...lines.map((line) => `      ${line}`)],
    );
}
