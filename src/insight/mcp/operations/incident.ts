import { PATTERNS } from '../../../config/anomaly-patterns.js';
import { settings } from '../../../config/settings.js';
import { sha256 } from '../../../format/trajectory/digest.js';
import { Changes } from '../../../telemetry/detection/changes.js';
import { iso } from '../tool.js';
import { type Episode, lastEpisode, pastEpisodes } from './episodes.js';
import { errorsOf } from './errors.js';
import { figuresOf } from './figures.js';
import {
  type Assessment,
  callsWithin,
  dependenciesOf,
  LEAST_REQUESTS,
  type OperationHealth,
  usualOf,
} from './health.js';
import { playbooksFor } from './playbooks.js';
import { runIdsOf, runsToReplay } from './runs-to-replay.js';
import type { Call, View } from './view.js';

const LISTED = 10;

type Action = { name: string; description: string };

/** The patterns that the operation showed in the window, gravest first. */
export function patternsOf({ view, since }: Assessment, { name, deviation, requests, error_rate }: OperationHealth) {
  const seen = new Set(
    view.events
      .filter(({ time, body }) => time > since && (body.operation === name || body.pattern === 'cascade_failure'))
      .map(({ body }) => body.pattern),
  );
  if (view.engine.dependencies.isCascading(view.now)) seen.add('cascade_failure');
  // The engine reports a spike once, as it begins, and reports every single slow call.
  if (requests >= LEAST_REQUESTS && error_rate > 0.1) seen.add('error_rate_spike');
  if (deviation === 'normal') seen.delete('latency_degradation');
  else seen.add('latency_degradation');
  const gravest = ['cascade_failure', 'error_rate_spike', 'memory_leak', ...Object.keys(PATTERNS)];
  return [...new Set(gravest)].filter((pattern) => seen.has(pattern));
}

/** What is wrong with the operation, since when, and which change came just before. */
export function troubleOf({ view, since }: Assessment, { name, errors, deviation, baseline }: OperationHealth) {
  const calls = view.calls.filter(({ operation }) => operation === name);
  const failing = errors > 0 ? lastEpisode(calls, ({ failed }) => failed) : undefined;
  const slow =
    deviation === 'normal' ? undefined : lastEpisode(calls, ({ latency }) => latency > 2 * (baseline?.p50_ms ?? 0));
  // A stray error must not hide that every call is slow.
  const episode = (slow?.bad.length ?? 0) > (failing?.bad.length ?? 0) ? slow : failing;
  const anomaly = view.events.find(
    ({ time, body }) =>
      time > since && body.operation === name && body.pattern && body.pattern !== 'latency_degradation',
  );
  const onset = episode?.bad[0]?.end ?? anomaly?.time;
  return { calls, episode, onset, cause: onset === undefined ? null : causeAt(view, onset) };
}

export async function incidentOf(assessment: Assessment, operation: OperationHealth, actions: Action[]) {
  const { view, recent, operations, status } = assessment;
  const { name } = operation;
  const { calls, episode, onset, cause } = troubleOf(assessment, operation);
  const patterns = patternsOf(assessment, operation);
  const failed = calls.filter((call) => call.failed);
  const affected = operations.filter(({ deviation, error_rate }) => deviation !== 'normal' || error_rate > 0.01);
  const [playbook = null] = playbooksFor(name, patterns);
  const { topology, consumers = [] } = settings();
  return {
    id: onset === undefined ? null : incidentId(name, onset),
    operation: name,
    severity: severityOf(status, patterns, operation),
    service_status: status,
    onset: onset === undefined ? null : iso(onset),
    symptoms: {
      patterns,
      window: operation,
      since_onset: episode && figuresOf(calls.slice(episode.start)),
      before_onset: episode && usualOf(view, name, calls.slice(0, episode.start)),
      errors: errorsOf(episode?.bad ?? [], 3),
    },
    likely_cause: cause,
    changes: view.engine.changes.all.slice(-LISTED).map(({ type, id, time }) => ({ type, id, time: iso(time) })),
    runs: await runsToReplay(episode?.bad ?? [], onset ?? view.now, failed),
    affected: {
      scope: affected.length > 3 ? 'service_wide' : 'operation_specific',
      operations: affected.slice(0, LISTED).map((one) => one.name),
      dependencies: dependenciesOf(view, callsWithin(recent, name))
        .filter(({ error_rate, state }) => error_rate > 0.1 || state !== 'healthy')
        .slice(0, LISTED),
      consumers: consumers.map((consumer) => consumer.name),
    },
    owner: topology,
    decision: decisionOf(view, name),
    suggested_actions: actions,
    playbook,
    past_incidents: pastEpisodes(calls, episode?.start ?? calls.length, 3).map((past) =>
      describePast(view, name, past),
    ),
  };
}

function severityOf(status: string, patterns: string[], { error_rate }: OperationHealth): string {
  if (status === 'CRITICAL' || patterns.includes('cascade_failure')) return 'CRITICAL';
  if (error_rate > 0.1) return 'HIGH';
  return status === 'DEGRADED' ? 'MEDIUM' : 'LOW';
}

/** A deployment that another had replaced by the onset is left out: on a tie, the engine would blame the earlier. */
function causeAt({ engine }: View, onset: number) {
  const before = engine.changes.all.filter(({ time }) => time < onset).sort((a, b) => a.time - b.time);
  const deployed = before.findLast(({ type }) => type === 'deployment');
  const candidates = new Changes();
  for (const one of before) if (one.type !== 'deployment' || one === deployed) candidates.add(one);
  const change = candidates.correlate(onset);
  if (!change) return null;
  const { type, id, time, deltaMs, confidence } = change;
  return { type, change_id: id, time: iso(time), time_delta_ms: Math.round(deltaMs), confidence };
}

/** What the settings say may be done about the operation, such as whether it is safe to retry. */
export function decisionOf({ engine }: View, operation: string): object | undefined {
  const decision = engine.registered.find(operation)?.decision;
  return decision && Object.fromEntries(Object.entries(decision).map(([key, value]) => [key.split('.').at(-1), value]));
}

function describePast(view: View, operation: string, { bad }: Episode): object {
  const ends = bad.map(({ end }: Call) => end);
  const [onset = 0] = ends;
  return {
    id: incidentId(operation, onset),
    onset: iso(onset),
    last_failure: iso(ends.at(-1) ?? onset),
    failures: bad.length,
    likely_cause: causeAt(view, onset),
    run_id: runIdsOf(bad)[0],
  };
}

function incidentId(operation: string, onset: number): string {
  return `inc-${sha256(`${operation} ${Math.round(onset)}`).slice(0, 8)}`;
}
