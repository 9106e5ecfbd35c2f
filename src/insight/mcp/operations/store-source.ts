import { settings } from '../../../config/settings.js';
import { isAgenttelError } from '../../../platform/errors.js';
import { real } from '../../../platform/real.js';
import { count } from '../../../platform/terminal.js';
import { eachAtOnce } from '../../../store/at-once.js';
import { type Hit, searchRuns } from '../../../store/search.js';
import { type PastRun, runEngineOver } from '../../../telemetry/detection/history.js';
import { observed } from '../../../telemetry/detection/observed.js';
import { serviceName } from '../../../telemetry/resource.js';
import { readHit } from '../runs/stored.js';
import { callOf, type Source, UNNAMED_SERVICE, type View } from './view.js';

const MAX_RUNS = 2000;

type Kept = PastRun & { service?: string; replayed: boolean };

/** Judges the newest stored runs, as of their last span unless a time is given. A finished run is read once. */
export class StoreSource implements Source {
  private kept = new Map<string, Kept>();

  async view(at?: number): Promise<View> {
    const config = settings();
    const limit = config.mcp?.['max-runs'] ?? MAX_RUNS;
    const { hits, more, problems } = await searchRuns({ until: at === undefined ? at : at + 1 }, limit);
    const read = await this.read(hits);
    // A replay's times are not real, and it served nobody.
    const runs = read.filter(({ replayed }) => !replayed).map((run) => (at === undefined ? run : cutOff(run, at)));
    const { engine, spans, events } = runEngineOver(runs, config);

    // The version of the oldest run that was read may have been out for long before it.
    const oldest = hits.at(-1)?.entry.time;
    if (more && engine.changes.all[0]?.time === oldest) engine.changes.all.shift();

    const calls = spans.map(({ span, verdict, run_id }) => callOf(span, verdict, run_id));
    const unreadable = problems.length + hits.length - read.length;
    const spanless = read.filter((run) => run.spans.length === 0).length;
    const rate = config['sample-rate'] ?? 1;
    return {
      service: runs.find(({ service }) => service)?.service ?? serviceName() ?? UNNAMED_SERVICE,
      source: 'store',
      now: at ?? (calls.reduce((latest, { end }) => Math.max(latest, end), 0) || real.now()),
      engine,
      calls,
      events,
      caveats: [
        more && `Only the newest ${count(limit, 'run')} were judged (mcp.max-runs).`,
        unreadable > 0 && `${count(unreadable, 'run')} could not be read. \`agenttel list\` says why.`,
        spanless > 0 && `${count(spanless, 'run')} had no spans to judge.`,
        rate < 1 && `The sample rate is ${rate}, so the store's counts and error rates are not the service's.`,
      ].filter((caveat) => caveat !== false),
    };
  }

  close(): void {
    this.kept.clear();
  }

  private async read(hits: Hit[]): Promise<Kept[]> {
    const keyOf = ({ entry }: Hit): string => JSON.stringify([entry.path, entry.run_id, entry.status, entry.steps]);
    const found = new Map<string, Kept>();
    await eachAtOnce(hits, async (hit) => {
      const known = hit.entry.status === 'incomplete' ? undefined : this.kept.get(keyOf(hit));
      const run = known ?? (await readRun(hit));
      if (run) found.set(keyOf(hit), run);
    });
    this.kept = found;
    return hits.flatMap((hit) => found.get(keyOf(hit)) ?? []);
  }
}

async function readRun(hit: Hit): Promise<Kept | undefined> {
  try {
    const { header, spans } = await readHit(hit);
    const { run_id, started_at, deployment, resource, replay_of } = header;
    const service = resource?.['service.name']?.toString();
    return { run_id, started_at, deployment, spans, service, replayed: replay_of !== undefined };
  } catch (error) {
    if (!isAgenttelError(error) || error.code === 'STORE_FAILED') throw error;
    return undefined;
  }
}

function cutOff(run: Kept, at: number): Kept {
  return { ...run, spans: run.spans.filter((span) => observed(span).end <= at) };
}
