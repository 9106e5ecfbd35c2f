import { relativeSlope } from '../../../telemetry/detection/baseline.js';
import { iso } from '../tool.js';
import { figuresOf, grouped } from './figures.js';
import { LEAST_REQUESTS } from './health.js';
import type { Call } from './view.js';

/** The threshold is on the slope for each point, which over many more points even a tenfold rise would not reach. */
const POINTS = 6;
const THRESHOLD = 0.1;

/** Splits the time that the calls cover into equal parts, and says which way each figure goes. */
export function trendOf(calls: Call[]) {
  const sorted = calls.toSorted((a, b) => a.end - b.end);
  const start = sorted[0]?.end ?? 0;
  const width = ((sorted.at(-1)?.end ?? 0) - start) / POINTS || 1;
  const parts = grouped(sorted, ({ end }) => String(Math.min(POINTS - 1, Math.floor((end - start) / width))));
  const points = [...parts].map(([index, own]) => ({ from: iso(start + Number(index) * width), ...figuresOf(own) }));
  if (calls.length < LEAST_REQUESTS || points.length < 2) return { direction: 'NO_DATA', points };

  const [p50, p99, error_rate] = (['p50_ms', 'p99_ms', 'error_rate'] as const).map((figure) =>
    wayOf(points.flatMap((point) => point[figure] ?? [])),
  );
  const ways = [p50, error_rate];
  const direction = ways.includes('rising') ? 'DEGRADING' : ways.includes('falling') ? 'IMPROVING' : 'STABLE';
  return { direction, trends: { p50, p99, error_rate }, points };
}

function wayOf(values: number[]): string {
  const slope = relativeSlope(values);
  return slope > THRESHOLD ? 'rising' : slope < -THRESHOLD ? 'falling' : 'stable';
}
