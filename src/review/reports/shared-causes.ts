import { isSetting } from '../../format/diff/causes.js';
import type { Change } from '../../format/diff/change.js';
import { isObject } from '../../platform/json.js';
import { type Compared, type Entry, hasDiff } from './report.js';

/** One cause across runs. `change` is where it first shows, and `edits` are the different values that it takes. */
export type SharedCause = { change: Change; runs: Set<Compared>; edits: Set<string> };

/** The causes of all runs, each once, the most widespread first. */
export function sharedCauses(entries: Entry[]): Map<string, SharedCause> {
  const causes = new Map<string, SharedCause>();
  for (const entry of entries.filter(hasDiff)) {
    for (const change of entry.diff.changes) {
      const key = causeKey(change);
      const cause = causes.get(key) ?? { change, runs: new Set(), edits: new Set() };
      cause.runs.add(entry);
      cause.edits.add(editKey(change));
      causes.set(key, cause);
    }
  }
  return new Map([...causes].sort(([, a], [, b]) => b.runs.size - a.runs.size));
}

/**
 * An edit to a prompt or another setting is known by its words, wherever it lands. One edit to code gives each run
 * values of its own, so any other change is known by its place.
 */
export function causeKey(change: Change): string {
  const { kind, name, path, detail, before, after } = change;
  const field = path.replace(/\[\d+\]/g, '[]');
  if (kind === 'system_prompt') return JSON.stringify([kind, editKey(change)]);
  if (isSetting(kind)) return JSON.stringify([kind, field, detail, editKey(change)]);
  if (kind === 'status' || kind === 'refused') return JSON.stringify([kind, before, after, detail]);
  const step = kind.startsWith('step_') ? (after ?? before) : null;
  return JSON.stringify([kind, isObject(step) ? step.name : name, field]);
}

/** What was swapped for what, without the words around it. */
export function editKey({ excerpt, before, after }: Change): string {
  return JSON.stringify(excerpt?.match(/\[-.*?-\]|\{\+.*?\+\}/gs) ?? [before, after]);
}
