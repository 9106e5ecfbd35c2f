import { PATTERNS, type Pattern } from '../../config/anomaly-patterns.js';
import type { Config } from '../../config/schema.js';
import type { Attributes } from '../../format/trajectory/run.js';
import type { AgentTelEvent } from '../events.js';
import { type Draft, present } from '../names.js';
import { Baseline } from './baseline.js';
import { businessImpact, causeOf } from './causality.js';
import { Changes } from './changes.js';
import { classify, rootException } from './classify.js';
import { Dependencies } from './dependencies.js';
import { dependencyOf, namesOf, type Observed, operationOf } from './observed.js';
import { Operations } from './operations.js';
import { PatternWatch } from './patterns.js';
import { Recent } from './recent.js';
import { Objective } from './slo.js';

const MAX_OPERATIONS = 1000;
const PATTERN_ORDER = Object.keys(PATTERNS);

type Verdict = { attributes: Attributes; events: AgentTelEvent[] };
type Score = { z: number; score: number; anomalous: boolean };

/**
 * AgentTel's enrichment and detection. It reads no clock and does no I/O: the same spans with the same times give the
 * same attributes and events, live or from a store.
 */
export class Engine {
  readonly changes = new Changes();
  readonly dependencies = new Dependencies();
  readonly objectives: Objective[];
  readonly registered: Operations;
  readonly operations: Recent<{ baseline: Baseline; patterns: PatternWatch }>;
  private readonly minSamples: number;

  constructor(readonly config: Config = {}) {
    const size = config.baselines?.['rolling-window-size'];
    this.minSamples = config.baselines?.['rolling-min-samples'] ?? 10;
    this.registered = new Operations(config);
    this.objectives = Object.entries(config.slos ?? {}).map(([name, settings]) => new Objective(name, settings));
    this.operations = new Recent(MAX_OPERATIONS, () => ({
      baseline: new Baseline(size),
      patterns: new PatternWatch(),
    }));
  }

  /** Notes a deployment as a change, and gives the event that announces it. */
  deploy(time: number, deployment = this.config.deployment ?? {}): AgentTelEvent {
    const { version, 'commit-sha': commit, 'previous-version': previous, strategy } = deployment;
    if (version || commit) this.changes.add({ type: 'deployment', id: `deploy-${version || commit}`, time });
    const fields = Object.entries({ version, commit_sha: commit, previous_version: previous, strategy }).flatMap(
      ([key, value]) => (value ? [[key, value]] : []),
    );
    return {
      name: 'agenttel.deployment.info',
      level: 'info',
      time,
      body: { ...Object.fromEntries(fields), timestamp: new Date(time).toISOString() },
    };
  }

  /** What is known of an operation as its span starts. */
  atStart(span: Pick<Observed, 'name' | 'attributes'>): Attributes {
    const operation = operationOf(span);
    const registered = this.registered.find(operation);
    const baseline = this.operations.peek(operation)?.baseline;
    const fixed =
      (registered?.p50 ?? registered?.p99 ?? registered?.errorRate) === undefined
        ? undefined
        : { ...registered, source: 'static' };
    const rolling =
      baseline && baseline.samples >= this.minSamples
        ? {
            p50: baseline.percentile(0.5),
            p99: baseline.percentile(0.99),
            errorRate: baseline.errorRate,
            source: 'rolling_7d',
          }
        : undefined;
    const chosen = this.config.baselines?.source === 'rolling' ? (rolling ?? fixed) : (fixed ?? rolling);
    if (!chosen && !registered) return {};
    return present({
      'agenttel.baseline.latency_p50_ms': rounded(chosen?.p50) || undefined,
      'agenttel.baseline.latency_p99_ms': rounded(chosen?.p99) || undefined,
      'agenttel.baseline.error_rate': rounded(chosen?.errorRate),
      'agenttel.baseline.source': chosen?.source,
      ...registered?.decision,
    });
  }

  /** Judges a finished span against what came before it, then learns from it. */
  observe(span: Observed): Verdict {
    const { duration_ms: latency, end: time } = span;
    const failed = span.status === 'error';
    const operation = operationOf(span);
    const called = span.kind === 'client' ? (dependencyOf(span) ?? span.name) : undefined;
    const state = this.operations.use(operation);
    const { baseline } = state;
    const objectives = this.objectives.filter((objective) => namesOf(operation).includes(objective.operation));
    const events = [
      called === undefined ? undefined : this.dependencies.add(called, failed, latency, time),
      ...objectives.map((objective) => objective.add(latency, failed, time)),
    ].filter((event) => event !== undefined);

    const detecting = this.config['anomaly-detection']?.enabled !== false;
    const score = detecting ? this.score(latency, baseline) : undefined;
    const patterns = detecting ? this.patternsOf(span, operation, state) : [];
    const anomaly = (fields: AgentTelEvent['body']): AgentTelEvent => ({
      name: 'agenttel.anomaly.detected',
      level: 'warn',
      time,
      body: { operation, latency_ms: latency, ...fields },
    });
    if (score?.anomalous) events.push(anomaly({ anomaly_score: score.score, z_score: score.z }));
    events.push(...patterns.map((pattern) => anomaly({ pattern, pattern_description: PATTERNS[pattern] })));

    const budget = objectives[0]?.budget(time);
    const attributes = present({
      'agenttel.baseline.sample_count': baseline.samples || undefined,
      'agenttel.baseline.confidence': baseline.samples > 0 ? baseline.confidence : undefined,
      'agenttel.anomaly.detected': score?.anomalous,
      'agenttel.anomaly.score': rounded(score?.score),
      'agenttel.anomaly.latency_z_score': rounded(score?.z),
      'agenttel.anomaly.pattern': patterns[0],
      'agenttel.severity.anomaly_score': rounded(score?.score),
      'agenttel.slo.name': budget?.name,
      'agenttel.slo.target': budget?.target,
      'agenttel.slo.budget_remaining': budget?.remaining,
      'agenttel.slo.burn_rate': budget?.burnRate,
      ...((failed || score?.anomalous || patterns.length > 0) && this.explain(span, score?.score ?? 0)),
    });
    baseline.add(latency, failed);
    return { attributes, events };
  }

  private score(latency: number, baseline: Baseline): Score | undefined {
    const { mean, stddev } = baseline.spread();
    if (baseline.samples < this.minSamples || stddev === 0) return undefined;
    const z = (latency - mean) / stddev;
    return {
      z,
      score: Math.min(1, Math.abs(z) / 4),
      anomalous: Math.abs(z) > (this.config['anomaly-detection']?.['z-score-threshold'] ?? 3),
    };
  }

  private patternsOf(
    span: Observed,
    operation: string,
    { baseline, patterns }: { baseline: Baseline; patterns: PatternWatch },
  ): Pattern[] {
    const sample = { latency: span.duration_ms, failed: span.status === 'error', time: span.end };
    const { recoveredAt } = this.dependencies;
    const found = patterns.check(sample, {
      baseline,
      minSamples: this.minSamples,
      expectedP50: this.registered.find(operation)?.p50,
      recoveredAt,
    });
    if (this.dependencies.cascadeBegins(span.end)) found.push('cascade_failure');
    return found.sort((a, b) => PATTERN_ORDER.indexOf(a) - PATTERN_ORDER.indexOf(b));
  }

  /** For an error or an anomaly: what it is, what caused it, and how much it matters. */
  private explain(span: Observed, score: number): Draft {
    const error = span.status === 'error' ? classify(span) : undefined;
    const called = dependencyOf(span);
    const cause = causeOf({ error, called, worst: this.dependencies.worst() });
    const change = this.changes.correlate(span.end);
    const critical = this.config.topology?.tier?.toLowerCase() === 'critical';
    return {
      'agenttel.error.category': error,
      'agenttel.error.root_exception': error && rootException(span),
      'agenttel.error.dependency': error && called,
      'agenttel.cause.category': cause?.category,
      'agenttel.cause.hint': cause?.hint,
      'agenttel.cause.dependency': cause?.dependency,
      'agenttel.severity.user_facing': critical,
      'agenttel.severity.business_impact': businessImpact(score, error, critical),
      'agenttel.correlation.likely_cause': change?.type,
      'agenttel.correlation.change_id': change?.id,
      'agenttel.correlation.time_delta_ms': change && Math.round(change.deltaMs),
      'agenttel.correlation.confidence': change?.confidence,
    };
  }
}

function rounded(value: number | undefined): number | undefined {
  return value === undefined ? undefined : Math.round(value * 1e9) / 1e9;
}
