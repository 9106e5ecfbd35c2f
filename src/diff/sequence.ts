import type * as JsDiff from 'diff';
import { lazy } from '../lazy.js';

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
