import { withoutNoise } from '../../format/diff/noise.js';
import { contentOf, streamed } from '../../format/diff/step-findings.js';
import { providerOf } from '../../format/providers/index.js';
import { digest, sha256 } from '../../format/trajectory/digest.js';
import type { Step } from '../../format/trajectory/run.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { display } from '../../format/values/display.js';
import { groupBy } from '../../platform/groups.js';
import { isObject, type Json } from '../../platform/json.js';
import { clip, inert } from '../../platform/terminal.js';

const WIDTH = 160;
const ID = /\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b|\b[0-7][\dA-HJKMNP-TV-Z]{25}\b/gi;

/** A run's behaviour as a few lines of text, with no ids or times, and the same whichever parallel call was slower. */
export function snapshotOf(trajectory: Trajectory): string {
  const { header, steps, end } = withoutNoise(trajectory);
  const children = groupBy(steps, ({ parent }) => parent);
  const settings = new Set<string>();

  const block = (parent: number | undefined): string[] =>
    stretchesOf(children.get(parent) ?? []).flatMap((stretch) => {
      const ordered = stretch.parallel
        ? stretch.steps.toSorted((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1))
        : stretch.steps;
      const lines = ordered.flatMap((step) => [
        ...settingsLines(step, settings),
        stepLine(step),
        ...indent(block(step.step)),
      ]);
      return stretch.parallel ? ['in any order:', ...indent(lines)] : lines;
    });
  const keyOf = (step: Step): string =>
    [stepLine(step), ...(children.get(step.step) ?? []).map(keyOf).sort()].join('\n');

  const ending = end.error === undefined ? short(display(streamed(end.output))) : short(display(end.error));
  return [
    `${header.agent}(${short(header.input.map(display).join(', '))})`,
    ...indent(block(undefined)),
    `${end.status}: ${ending}`,
  ].join('\n');
}

function indent(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** Long text is cut, and its digest keeps a change in the rest from passing unseen. */
function short(text: string): string {
  const steady = inert(text.replace(ID, '<id>'));
  return steady.length > WIDTH ? `${clip(steady, WIDTH - 12)} (${sha256(steady).slice(0, 6)})` : steady;
}

/**
 * Once calls overlap, the order of the rest is a matter of timing, since the tail of the slowest branch looks like
 * sequential code. That lasts until a model call runs alone and is no such tail: the branches call no model, or it
 * goes on with a conversation from before them.
 */
function stretchesOf(steps: Step[]): { steps: Step[]; parallel: boolean }[] {
  const stretches: { steps: Step[]; parallel: boolean }[] = [];
  let busyUntil = -1;
  for (const [index, step] of steps.entries()) {
    const [start, arrival] = step.turns;
    const next = steps[index + 1];
    const overlaps = start < busyUntil || (next !== undefined && next.turns[0] < arrival);
    busyUntil = Math.max(busyUntil, arrival);
    const last = stretches.at(-1);
    const resumes = (): boolean =>
      step.role === 'model' &&
      (!last?.steps.some(({ role }) => role === 'model') ||
        stretches.slice(0, -1).some((earlier) => earlier.steps.some((other) => isSameConversation(other, step))));
    const continues = last?.parallel && (overlaps || !resumes());
    if (last && continues) last.steps.push(step);
    else stretches.push({ steps: [step], parallel: overlaps });
  }
  return stretches;
}

function requestOf({ action }: Step): Record<string, Json> {
  const content = contentOf(action.body);
  return isObject(content) ? content : {};
}

function isSameConversation(a: Step, b: Step): boolean {
  const opening = (step: Step): string | undefined =>
    providerOf(step.action.api ?? '')
      ?.messages(requestOf(step))
      .find(({ role }) => role === 'user')?.text;
  return a.role === 'model' && opening(a) === opening(b);
}

/** A model call's system prompt, tools and parameters, the first time that they are used. */
function settingsLines(step: Step, seen: Set<string>): string[] {
  const provider = providerOf(step.action.api ?? '');
  if (!provider) return [];
  const request = requestOf(step);
  const { system, messages, tools } = provider.fields;
  const prompt = provider
    .messages(request)
    .filter(({ role }) => role === 'system')
    .map(({ text }) => text)
    .join('\n');
  const schemas = tools.flatMap((key) => request[key] ?? []);
  const names = [
    ...JSON.stringify(schemas, (key, value) => (/^(parameters|input_?schema)/i.test(key) ? undefined : value)).matchAll(
      /"name":"([^"]+)"/g,
    ),
  ].map(([, name]) => name);
  const parameters = Object.entries(request).filter(
    ([key]) => !['model', ...system, ...messages, ...tools].includes(key),
  );
  return [
    prompt && `system ${short(display(prompt))}`,
    schemas.length > 0 && `tools ${short(names.join(', '))} (${sha256(digest(schemas)).slice(0, 6)})`,
    parameters.length > 0 && `parameters ${short(display(Object.fromEntries(parameters.sort())))}`,
  ].filter((line): line is string => Boolean(line) && !seen.has(String(line)) && Boolean(seen.add(String(line))));
}

function stepLine({ role, action, observation }: Step): string {
  const { error, ended, status = 0, text, tool_calls: calls = [], result, items, body } = observation;
  const args =
    action.args ??
    [action.query, role === 'http' ? contentOf(action.body) : undefined].filter((part) => part !== undefined);
  const asked = `${role} ${short(action.name)}${args.length > 0 || action.args ? `(${short(args.map(display).join(', '))})` : ''}`;
  if (error !== undefined) return `${asked} ✗ ${short(display(error).replace(/:\d{2,5}\b/g, ''))}`;
  if (role === 'http' || status >= 300) return `${asked} → ${status || ended}`;
  if (role === 'model')
    return `${asked} → ${[text && short(display(text)), calls.length > 0 && `calls ${calls.map(({ name }) => name).join(', ')}`].filter(Boolean).join(', ') || '(no text)'}`;
  // An effect's value is often a fresh id or a reading, and shows anyway wherever the agent uses it.
  if (role === 'effect') return asked;
  return `${asked} → ${ended ?? short(display(result ?? items ?? contentOf(body)))}`;
}
