import { asArray } from '../../format/providers/lenient.js';
import type { Json } from '../../platform/json.js';

const MAX_RUNS = 20;

/** An aggregate for the latest runs of a group, those with a `notable` row first. */
export function runIdsSql(notable?: string): string {
  const latest = `max(DISTINCT run_id, ${MAX_RUNS})`;
  return notable ? `list_concat(${latest} FILTER (${notable}), ${latest})` : latest;
}

export function runIdsOf(list: Json | undefined): string[] {
  return [...new Set(asArray(list).map(String))].slice(0, MAX_RUNS);
}

/** Sums of fractions differ in their last digits with the order in which they are added. */
export function rounded(value: number): number {
  return Number.isInteger(value) ? value : Number(value.toPrecision(12));
}
