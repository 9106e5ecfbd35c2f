import type { Attributes, Metric } from '../../format/trajectory/run.js';

const MAX_SERIES = 2000;

/** The metric points of one run, added up by name and labels. */
export class Metrics {
  private readonly series = new Map<string, Metric>();

  add(name: string, kind: Metric['kind'], value: number, attributes: Attributes, inner: boolean): void {
    const key = JSON.stringify([name, kind, inner, Object.entries(attributes).sort()]);
    const metric = this.series.get(key) ?? { name, kind, attributes, points: 0, sum: 0, inner: inner || undefined };
    metric.points++;
    metric.sum += Number.isFinite(value) ? value : 0;
    if (this.series.size < MAX_SERIES) this.series.set(key, metric);
  }

  all(): Metric[] {
    return [...this.series.values()];
  }
}
