import { isObject, type Json } from '../../platform/json.js';
import { toDelta } from './delta.js';
import { digest } from './digest.js';
import { packFrames, withFrames } from './frames.js';
import type { Action, Line, Step } from './run.js';

type Base = { step: number; action: Json; observation: Json };

/** Turns lines into the text of a file, describing each step by what it adds to one written earlier. */
export class LineWriter {
  private readonly byName = new Map<string, Base>();
  private readonly byContent = new Map<string, Base>();

  text(line: Line): string {
    return `${JSON.stringify(line.type === 'step' ? this.pack(line) : line)}\n`;
  }

  private pack(line: Step & { type: 'step' }): object {
    const { type, step, role, action, observation: expanded, ...rest } = line;
    const observation = withFrames(expanded, (frames) => packFrames(frames.map(String)));
    const name = `${role} ${action.api ?? action.name}`;
    const items = landmarks(action);
    const markOf = (item: Json): string => `${name} ${digest(item)}`;
    const known = items.find((item) => this.byContent.has(markOf(item)));
    const base = known === undefined ? this.byName.get(name) : this.byContent.get(markOf(known));

    const written: Base = { step, action, observation };
    this.byName.set(name, written);
    for (const item of items.slice(0, 3)) this.byContent.set(markOf(item), written);

    if (!base) return { type, step, role, action, observation, ...rest };
    return {
      type,
      step,
      role,
      action: toDelta(action, base.action),
      observation: toDelta(observation, base.observation),
      base: base.step,
      ...rest,
    };
  }
}

/** The newest items of an action's longest list, newest first: they lead to the request that it continues. */
function landmarks(action: Action): Json[] {
  const content = action.body && 'json' in action.body ? action.body.json : action.args?.[0];
  const lists = (isObject(content) ? Object.entries(content) : [['', content] as const])
    .flatMap(([key, value]) => (Array.isArray(value) && key !== 'tools' ? [value] : []))
    .sort((a, b) => b.length - a.length);
  return (lists[0] ?? []).slice(-32).reverse();
}

export function serialise(lines: Line[]): string {
  const writer = new LineWriter();
  return lines.map((line) => writer.text(line)).join('');
}
