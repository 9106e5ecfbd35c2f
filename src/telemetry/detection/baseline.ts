import { slide } from './recent.js';

type Confidence = 'low' | 'medium' | 'high';

/** The latest latencies of an operation's successful spans, and its latest outcomes. */
export class Baseline {
  private readonly arrived: number[] = [];
  private readonly sorted: number[] = [];
  private readonly outcomes: boolean[] = [];
  private failures = 0;

  constructor(private readonly size = 1000) {}

  add(latency: number, failed = false): void {
    this.failures += Number(failed) - Number(slide(this.outcomes, failed, this.size) ?? false);
    if (failed) return;
    const oldest = slide(this.arrived, latency, this.size);
    if (oldest !== undefined) this.sorted.splice(this.placeOf(oldest), 1);
    this.sorted.splice(this.placeOf(latency), 0, latency);
  }

  get samples(): number {
    return this.sorted.length;
  }

  get errorRate(): number {
    return this.failures / (this.outcomes.length || 1);
  }

  get confidence(): Confidence {
    return this.samples < 30 ? 'low' : this.samples < 200 ? 'medium' : 'high';
  }

  /** With the population's standard deviation. */
  spread(): { mean: number; stddev: number } {
    const { sorted } = this;
    if (sorted[0] === sorted.at(-1)) return { mean: sorted[0] ?? 0, stddev: 0 };
    let sum = 0;
    for (const latency of sorted) sum += latency;
    const mean = sum / sorted.length;
    let squares = 0;
    for (const latency of sorted) squares += (latency - mean) ** 2;
    return { mean, stddev: Math.sqrt(squares / sorted.length) };
  }

  percentile(fraction: number): number {
    return percentile(this.sorted, fraction);
  }

  private placeOf(latency: number): number {
    let [low, high] = [0, this.sorted.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.sorted[middle] ?? 0) < latency) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** Interpolates linearly between the two nearest ranks. */
export function percentile(sorted: number[], fraction: number): number {
  const rank = fraction * (sorted.length - 1);
  const below = sorted[Math.floor(rank)] ?? 0;
  return below + ((sorted[Math.ceil(rank)] ?? 0) - below) * (rank - Math.floor(rank));
}

/** The least-squares slope for each sample, as a fraction of the mean. */
export function relativeSlope(values: number[]): number {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  const middle = (values.length - 1) / 2;
  const rise = values.reduce((sum, value, index) => sum + (index - middle) * (value - mean), 0);
  const run = values.reduce((sum, _, index) => sum + (index - middle) ** 2, 0);
  return mean > 0 && run > 0 ? rise / run / mean : 0;
}
