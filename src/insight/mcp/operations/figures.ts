import { append } from '../../../platform/groups.js';
import { percentile } from '../../../telemetry/detection/baseline.js';
import type { Call } from './view.js';

/** Percentiles are of the calls that succeeded, as a baseline's are, and `null` if none did. */
export type Figures = {
  requests: number;
  errors: number;
  error_rate: number;
  p50_ms: number | null;
  p99_ms: number | null;
};

export function figuresOf(calls: Call[]): Figures {
  const latencies = calls.flatMap(({ failed, latency }) => (failed ? [] : [latency])).sort((a, b) => a - b);
  const errors = calls.length - latencies.length;
  const at = (fraction: number): number | null =>
    latencies.length > 0 ? rounded(percentile(latencies, fraction), 2) : null;
  return {
    requests: calls.length,
    errors,
    error_rate: rounded(errors / (calls.length || 1)),
    p50_ms: at(0.5),
    p99_ms: at(0.99),
  };
}

export function grouped<Item>(items: Item[], keyOf: (item: Item) => string | undefined): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (key !== undefined) append(groups, key, item);
  }
  return groups;
}

export function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / (values.length || 1);
}

export function rounded(value: number, places = 6): number {
  return Number(value.toFixed(places));
}

export function percent(fraction: number): string {
  return `${rounded(fraction * 100, 1)}%`;
}
