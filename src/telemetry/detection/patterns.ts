import type { Pattern } from '../../config/anomaly-patterns.js';
import { type Baseline, relativeSlope } from './baseline.js';
import { slide } from './recent.js';

const RECENT = 20;
const EARLIER = 1000;
const TREND = 50;
const HERD = { recentS: 10, earlierS: 300, least: 20, factor: 3, afterRecoveryMs: 60_000 };

type Sample = { latency: number; failed: boolean; time: number };
type Surroundings = { baseline: Baseline; minSamples: number; expectedP50?: number; recoveredAt?: number };

/** The patterns that one operation can show. All but the two that judge a single span fire once, as they begin. */
export class PatternWatch {
  private count = 0;
  private readonly recent: boolean[] = [];
  private readonly earlier: boolean[] = [];
  private earlierFailures = 0;
  private readonly latencies: number[] = [];
  private readonly perSecond = new Map<number, number>();
  private readonly active = new Set<Pattern>();

  /** `baseline` does not hold this sample yet. */
  check(sample: Sample, { baseline, minSamples, expectedP50, recoveredAt }: Surroundings): Pattern[] {
    this.add(sample);
    const warm = baseline.samples >= minSamples;
    const usual = baseline.percentile(0.5);
    const recovering =
      recoveredAt !== undefined && sample.time >= recoveredAt && sample.time - recoveredAt <= HERD.afterRecoveryMs;
    const fired: [Pattern, boolean][] = [
      ['latency_degradation', warm && usual > 0 && sample.latency > 2 * usual],
      ['error_rate_spike', this.begins('error_rate_spike', warm && this.isSpiking())],
      ['memory_leak', this.begins('memory_leak', warm && this.isClimbing())],
      ['thundering_herd', this.begins('thundering_herd', recovering && this.isSurging(sample.time))],
      ['cold_start', this.count <= 10 && expectedP50 !== undefined && sample.latency > 2 * expectedP50],
    ];
    return fired.flatMap(([pattern, fires]) => (fires ? [pattern] : []));
  }

  private add({ latency, failed, time }: Sample): void {
    this.count++;
    const older = slide(this.recent, failed, RECENT);
    if (older !== undefined)
      this.earlierFailures += Number(older) - Number(slide(this.earlier, older, EARLIER) ?? false);
    slide(this.latencies, latency, TREND);
    const second = Math.floor(time / 1000);
    this.perSecond.set(second, (this.perSecond.get(second) ?? 0) + 1);
    if (this.perSecond.size > HERD.recentS + HERD.earlierS)
      this.perSecond.delete(this.perSecond.keys().next().value ?? second);
  }

  private begins(pattern: Pattern, holds: boolean): boolean {
    const held = this.active.delete(pattern);
    if (holds) this.active.add(pattern);
    return holds && !held;
  }

  private isSpiking(): boolean {
    const failures = this.recent.filter(Boolean).length;
    return (
      failures >= 3 && this.earlier.length >= 10 && failures * this.earlier.length > 5 * RECENT * this.earlierFailures
    );
  }

  private isClimbing(): boolean {
    const last = this.latencies.slice(-10);
    const rises = last.filter((latency, index) => latency > (last[index - 1] ?? latency)).length;
    return last.length === 10 && rises >= 8 && relativeSlope(this.latencies) > 0.01;
  }

  private isSurging(time: number): boolean {
    let [recent, earlier] = [0, 0];
    for (const [second, count] of this.perSecond) {
      const age = Math.floor(time / 1000) - second;
      if (age < HERD.recentS) recent += count;
      else if (age < HERD.recentS + HERD.earlierS) earlier += count;
    }
    return recent >= HERD.least && recent > (HERD.factor * earlier * HERD.recentS) / HERD.earlierS;
  }
}
