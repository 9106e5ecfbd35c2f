import { isObject } from '../../platform/json.js';
import type { Notice } from '../trajectory/run.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import type { Pair } from './align.js';
import type { Change } from './change.js';
import { hintsOn, SUSPICIONS } from './hints.js';

const SLOWER = { times: 2, ms: 250 };

/** What differs without being drift, and what either run has to say of itself. */
export function noticesOf(before: Trajectory, after: Trajectory, pairs: Pair[], changes: Change[]): Notice[] {
  const all = [
    ...[...before.notices, ...after.notices].filter(isForReader),
    ...[before, after].flatMap(notCompared),
    ...baseUrls(pairs),
    ...anomalies(after),
    ...latency(before, after),
    // What was altered on purpose explains the drift.
    ...(after.header.derived?.at === before.header.derived?.at ? hintsOn(changes, before, after) : []),
  ];
  return [...new Map(all.map((notice) => [notice.message, notice])).values()];
}

function isForReader({ kind, unchecked }: Notice): boolean {
  return !unchecked && !Object.values(SUSPICIONS).includes(kind);
}

function notCompared({ header: { imported } }: Trajectory): Notice[] {
  if (!imported?.unknown?.length) return [];
  return [
    {
      kind: 'imported',
      message: `Not compared, because ${imported.format} does not hold them: ${imported.unknown.map((path) => path.replace(/(.*):$/, 'the calls of $1')).join(', ')}.`,
    },
  ];
}

function anomalies({ logs }: Trajectory): Notice[] {
  const bodies = logs.flatMap(({ event, body }) =>
    event === 'agenttel.anomaly.detected' && isObject(body) ? [body] : [],
  );
  const what = [...new Set(bodies.map(({ operation, pattern }) => `${pattern ?? 'unusual latency'} in ${operation}`))];
  return what.length > 0
    ? [{ kind: 'anomaly', message: `Anomalies in the second run: ${what.slice(0, 5).join('; ')}.` }]
    : [];
}

function baseUrls(pairs: Pair[]): Notice[] {
  const seen = new Set<string>();
  return pairs.flatMap(({ before, after }) => {
    const [old, now] = [before, after].map((step) => step?.action.url?.match(/^\w+:\/\/[^/]+/)?.[0]);
    const samePath = before?.action.name === after?.action.name && before?.action.url !== after?.action.url;
    if (!old || !now || (old === now && !(samePath && before?.role === 'model')) || seen.has(old + now)) return [];
    // An import's stand-in for an address that its source did not hold.
    if (old.endsWith('.invalid')) return [];
    seen.add(old + now);
    const [from, to] = old === now ? [before?.action.url, after?.action.url] : [old, now];
    return [{ kind: 'base_url', step: before?.step, message: `Another base URL: ${from} is now ${to}.` }];
  });
}

function latency({ end: before }: Trajectory, { end: after, header }: Trajectory): Notice[] {
  const [fast = 0, slow = 0] = [before.duration_ms, after.duration_ms].sort((a, b) => a - b);
  if (header.replay_of || slow < fast * SLOWER.times || slow - fast < SLOWER.ms) return [];
  return [
    {
      kind: 'latency',
      message: `The run took ${Math.round(before.duration_ms)} ms, and now ${Math.round(after.duration_ms)} ms.`,
    },
  ];
}
