import { contentOf, streamed } from '../../format/diff/step-findings.js';
import { providerOf } from '../../format/providers/index.js';
import type { Message } from '../../format/providers/provider.js';
import { digest } from '../../format/trajectory/digest.js';
import type { End, Step } from '../../format/trajectory/run.js';
import { display } from '../../format/values/display.js';
import { isObject, type Json, mapChildren } from '../../platform/json.js';
import { clip } from '../../platform/terminal.js';
import type { Line, StepCard } from './views.js';

const ANSWERS = {
  missing: 'no recording',
  nearest: 'nearest recording',
  set: 'replaced',
  fault: 'injected fault',
  live: 'live',
};

const MAX_LINE = 1200;

/** Text as it is, and any other value as it would be written in code. */
export function textOf(value: Json | undefined): string {
  return typeof value === 'string' ? value : display(value);
}

export function inputText(input: Json[]): string {
  return input.length === 1 ? textOf(input[0]) : input.map(display).join(', ');
}

export function outcomeLines({ output, error }: End): Line[] {
  return [
    ...(output === undefined ? [] : [line('result', textOf(streamed(output)))]),
    ...(error === undefined ? [] : [line('error', textOf(error))]),
  ];
}

export function line(kind: Line['kind'], text: string): Line {
  return { kind, text: clip(text, MAX_LINE) };
}

export function stepCards(steps: Step[]): StepCard[] {
  const depths = new Map<number, number>();
  const history = new History();
  return steps.map((step) => {
    const { role, action, observation, parent, start_ms, duration_ms, span_id } = step;
    const depth = parent === undefined ? 0 : (depths.get(parent) ?? -1) + 1;
    depths.set(step.step, depth);
    const lines = [...(role === 'model' ? history.news(step) : asked(step)), ...answered(step)];
    history.note(step);
    const { usage, cost_usd, error, status = 0 } = observation;
    return {
      step: step.step,
      role,
      name: action.name,
      depth,
      start_ms,
      duration_ms,
      span_id,
      failed: error !== undefined || status >= 400,
      remarks: remarksOn(step),
      lines,
      ...(role === 'model' && { model: observation.model ?? action.model ?? action.name, usage, cost_usd }),
    };
  });
}

/** An agent sends its whole history with every call. This tells what a request says for the first time. */
class History {
  /** By digest, the most times that an item stood in one request: a second "yes" is new. */
  private readonly counts = new Map<string, number>();
  private readonly answers = new Set(['']);
  private system = '';
  private toolRan = false;

  news({ action }: Step): Line[] {
    const provider = providerOf(action.api ?? '');
    const request = contentOf(action.body);
    if (!provider || !isObject(request)) return request === undefined ? [] : [line('arguments', textOf(request))];
    const fresh = mapChildren(request, (value, key) =>
      Array.isArray(value) && provider.fields.messages.includes(String(key)) ? this.unseen(value) : value,
    );
    const messages = isObject(fresh) ? provider.messages(fresh) : [];
    const news = messages.filter((message) => !this.isShown(message));
    this.system = messages.find(({ role }) => role === 'system')?.text ?? this.system;
    return news.map(({ role, text }) => line(role, text));
  }

  note({ role, observation }: Step): void {
    if (role === 'model') this.answers.add(observation.text ?? '');
    if (role === 'model' || role === 'tool') this.toolRan = role === 'tool';
  }

  /** The last item is kept even if it was seen, since it is what this call answers. */
  private unseen(items: Json[]): Json[] {
    const here = new Map<string, number>();
    return items.filter((item, index) => {
      const key = digest(item);
      const count = (here.get(key) ?? 0) + 1;
      here.set(key, count);
      if (count <= (this.counts.get(key) ?? 0)) return index === items.length - 1;
      this.counts.set(key, count);
      return true;
    });
  }

  private isShown({ role, text }: Message): boolean {
    if (role === 'assistant') return this.answers.has(text);
    return role === 'tool' ? this.toolRan : role === 'system' && text === this.system;
  }
}

function asked({ action }: Step): Line[] {
  const parts = action.args ?? [action.query, contentOf(action.body)].filter((part) => part !== undefined);
  return parts.length > 0 ? [line('arguments', parts.map(display).join(', '))] : [];
}

function answered({ role, observation }: Step): Line[] {
  const { status = 0, text, tool_calls: calls = [], result, items, body, error } = observation;
  const thrown = error === undefined ? [] : [line('error', textOf(error))];
  if (role === 'model' && status < 300) {
    return [
      ...(text ? [line('assistant', text)] : []),
      ...calls.map((call) => line('call', `${call.name}(${display(call.arguments)})`)),
      ...thrown,
    ];
  }
  const value = result === undefined ? (items ?? contentOf(body)) : result;
  return [...(value === undefined ? [] : [line(status >= 400 ? 'error' : 'result', textOf(value))]), ...thrown];
}

function remarksOn({ role, answer, observation: { status, ended } }: Step): string[] {
  return [
    status !== undefined && (role === 'http' || status >= 300) && `HTTP ${status}`,
    ended,
    answer && ANSWERS[answer],
  ].filter((remark) => typeof remark === 'string');
}
