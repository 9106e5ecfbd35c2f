import type { Config } from '../../config/schema.js';
import type { AgentTelEvent, Level } from '../events.js';
import { unbracketed } from './observed.js';

const BUCKETS = 3600;
const TIERS: { most: number; severity: string; level: Level }[] = [
  { most: 0.1, severity: 'CRITICAL', level: 'error' },
  { most: 0.25, severity: 'WARNING', level: 'warn' },
  { most: 0.5, severity: 'INFO', level: 'info' },
];

type Budget = {
  name: string;
  operation: string;
  target: number;
  total: number;
  failed: number;
  remaining: number;
  burnRate: number;
};

/** One objective, over a sliding window that is counted in buckets so that its memory is fixed. */
export class Objective {
  readonly operation: string;
  private readonly buckets: { start: number; total: number; failed: number }[] = [];
  private total = 0;
  private failed = 0;
  private tier = TIERS.length;

  constructor(
    private readonly name: string,
    private readonly settings: NonNullable<Config['slos']>[string],
  ) {
    this.operation = unbracketed(settings['operation-name']);
  }

  /** Counts a request, and alerts if that takes the budget into a worse tier. */
  add(latency: number, errored: boolean, time: number): AgentTelEvent | undefined {
    const { type, 'threshold-ms': threshold = 0 } = this.settings;
    const failed = Number(type?.startsWith('latency') ? latency > threshold : errored);
    const last = this.buckets.at(-1);
    const bucket = last && time - last.start < this.windowMs / BUCKETS ? last : { start: time, total: 0, failed: 0 };
    if (bucket !== last) this.buckets.push(bucket);
    bucket.total++;
    bucket.failed += failed;
    this.total++;
    this.failed += failed;

    const { remaining, burnRate } = this.budget(time);
    const reached = TIERS.findIndex(({ most }) => remaining <= most);
    const tier = reached >= 0 && reached < this.tier ? TIERS[reached] : undefined;
    this.tier = reached < 0 ? TIERS.length : reached;
    const body = {
      slo_name: this.name,
      severity: tier?.severity ?? '',
      budget_remaining: remaining,
      burn_rate: burnRate,
    };
    return tier && { name: 'agenttel.slo.budget_alert', level: tier.level, time, body };
  }

  budget(time: number): Budget {
    for (let [oldest] = this.buckets; oldest && oldest.start <= time - this.windowMs; [oldest] = this.buckets) {
      this.total -= oldest.total;
      this.failed -= oldest.failed;
      this.buckets.shift();
    }
    const { name, operation, total, failed } = this;
    const { target = 0.999 } = this.settings;
    const burn = failed === 0 ? 0 : target === 1 ? 1 : failed / total / (1 - target);
    // Rounded, so that floating-point error cannot miss a boundary.
    return {
      name,
      operation,
      target,
      total,
      failed,
      remaining: Number(Math.max(0, 1 - burn).toFixed(9)),
      burnRate: Number(burn.toFixed(9)),
    };
  }

  private get windowMs(): number {
    return (this.settings['window-seconds'] ?? 2_592_000) * 1000;
  }
}
