import type * as JsDiff from 'diff';
import { lazy } from '../../platform/lazy.js';

const jsDiff = lazy<typeof JsDiff>('diff');

type Stretch<T> = { value: T[]; count: number; added: boolean; removed: boolean };

/** The kept, removed and added stretches of two lists. Past `most` edits, one list simply replaces the other. */
export function stretches<T>(before: T[], after: T[], most = Number.POSITIVE_INFINITY): Stretch<T>[] {
  return (
    jsDiff().diffArrays(before, after, { maxEditLength: most }) ?? [
      { value: before, count: before.length, removed: true, added: false },
      { value: after, count: after.length, removed: false, added: true },
    ]
  );
}

type Places = [before: number, after: number];

/** The places of the keys that two lists have in common, in order. There are none past `most` edits. */
export function commonPlaces(before: string[], after: string[], most: number): Places[] {
  const places: Places[] = [];
  let [a, b] = [0, 0];
  for (const { count, added, removed } of stretches(before, after, most)) {
    for (let index = 0; index < count && !added && !removed; index++) places.push([a + index, b + index]);
    if (!added) a += count;
    if (!removed) b += count;
  }
  return places;
}

/** The same, but a key that only one list has is no edit, so any number of them may come or go. */
export function commonPlacesAmongShared(before: string[], after: string[], most: number): Places[] {
  const sharedIn = (keys: string[], others: Set<string>): number[] =>
    keys.map((_, place) => place).filter((place) => others.has(keys[place] ?? ''));
  const [olds, news] = [sharedIn(before, new Set(after)), sharedIn(after, new Set(before))];
  const keysAt = (places: number[], keys: string[]): string[] => places.map((place) => keys[place] ?? '');
  return commonPlaces(keysAt(olds, before), keysAt(news, after), most).map(([a, b]) => [olds[a] ?? 0, news[b] ?? 0]);
}
