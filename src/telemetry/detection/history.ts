import type { Config } from '../../config/schema.js';
import type { Attributes, Span } from '../../format/trajectory/run.js';
import type { AgentTelEvent } from '../events.js';
import { Engine } from './engine.js';
import { type Observed, observed, operationOf } from './observed.js';

export type PastRun = { run_id: string; started_at: string; deployment: Record<string, string>; spans: Span[] };

/** A span as the engine judged it. */
type Judged = { run_id: string; operation: string; span: Observed; verdict: Attributes };

type History = { engine: Engine; spans: Judged[]; events: (AgentTelEvent & { run_id: string })[] };

/** Two versions take turns during a rollout. One that comes back after longer than this is a rollback. */
const ROLLOUT_MS = 15 * 60_000;

/** Feeds past runs to a new engine in the order in which their spans ended. A new version counts as a deployment. */
export function runEngineOver(runs: PastRun[], config: Config): History {
  const engine = new Engine(config);
  const history: History = { engine, spans: [], events: [] };
  const lastSeen = new Map<string, number>();
  let latestRelease: string | undefined;
  const moments: { time: number; play(): void }[] = [];

  for (const run of runs.toSorted((a, b) => Date.parse(a.started_at) - Date.parse(b.started_at))) {
    const { run_id, deployment } = run;
    const { version, commit_sha: commit, previous_version: previous, strategy } = deployment;
    const release = `${version} ${commit}`;
    const time = Date.parse(run.started_at);
    const isNew = release !== latestRelease && time - (lastSeen.get(release) ?? Number.NEGATIVE_INFINITY) > ROLLOUT_MS;
    lastSeen.set(release, time);
    if (version || commit) latestRelease = release;
    if ((version || commit) && isNew) {
      const settings = { version, 'commit-sha': commit, 'previous-version': previous, strategy };
      moments.push({ time, play: () => history.events.push({ ...engine.deploy(time, settings), run_id }) });
    }
    let latest = 0;
    for (const stored of run.spans) {
      const span = observed(stored);
      const play = (): void => {
        const { attributes, events } = engine.observe(span);
        history.spans.push({ run_id, operation: operationOf(span), span, verdict: attributes });
        history.events.push(...events.map((event) => ({ ...event, run_id })));
      };
      // Start times are stored to the millisecond, which must not undo the order in which a run's spans ended.
      const inOrder = span.end > latest - 1;
      if (inOrder) latest = Math.max(latest, span.end);
      moments.push({ time: inOrder ? latest : span.end, play });
    }
  }
  for (const { play } of moments.sort((a, b) => a.time - b.time)) play();
  return history;
}
