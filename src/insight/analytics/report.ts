import { AgenttelError } from '../../platform/errors.js';
import { select, timestamp } from './index/database.js';
import { type IndexOptions, withTables } from './index/open.js';
import { DEVELOPER } from './panels/developer.js';
import { DEVOPS } from './panels/devops.js';
import { EXECUTIVE } from './panels/executive.js';
import { fillPanel } from './panels/fill.js';
import { FINOPS } from './panels/finops.js';
import type { Panel, PanelQuery } from './panels/panel.js';
import { startOf } from './period.js';
import { TABLE_NAMES, timeColumn } from './tables/schema.js';

export type { ColumnKind, Panel } from './panels/panel.js';

export type Dashboard = 'devops' | 'finops' | 'executive' | 'developer';

export type Report = {
  /** The period, in ISO 8601. `since` is null where it reaches back to the first run. */
  since: string | null;
  at: string;
  /** How many runs started in the period, and how many model calls have no known price. */
  runs: number;
  unpriced_calls: number;
  /** The dashboard that was asked for, or all four, each with the ids of its panels in order. */
  dashboards: { id: Dashboard; title: string; panels: string[] }[];
  /** Each panel once, even if it is on two dashboards. */
  panels: Panel[];
  /** Files that could not be read, and are left out. */
  problems: string[];
};

type ReportOptions = IndexOptions & {
  dashboard?: Dashboard;
  /** A length such as `7d`, or an ISO 8601 time. */
  since?: string;
  /** The end of the period; by default, now. */
  at?: Date;
};

const DASHBOARDS: { id: Dashboard; title: string; queries: PanelQuery[] }[] = [
  { id: 'executive', title: 'Executive', queries: EXECUTIVE },
  { id: 'devops', title: 'DevOps', queries: DEVOPS },
  { id: 'finops', title: 'FinOps', queries: FINOPS },
  { id: 'developer', title: 'Developer', queries: DEVELOPER },
];

export async function buildReport(options: ReportOptions = {}): Promise<Report> {
  const { at = new Date() } = options;
  const since = options.since === undefined ? undefined : startOf(options.since, at);
  const dashboards = dashboardsFor(options.dashboard);
  const scope = scopeOf(since, at);
  return withTables(options, async (database, problems) => {
    const [totals] = await select(
      database,
      `${scope} SELECT (SELECT count(*) FROM runs) AS runs, (SELECT count(*) FROM model_calls WHERE unpriced) AS unpriced`,
    );
    const panels: Panel[] = [];
    for (const query of new Set(dashboards.flatMap(({ queries }) => queries))) {
      panels.push(await fillPanel(database, scope, query));
    }
    return {
      since: since?.toISOString() ?? null,
      at: at.toISOString(),
      runs: Number(totals?.runs),
      unpriced_calls: Number(totals?.unpriced),
      dashboards: dashboards.map(({ id, title, queries }) => ({ id, title, panels: queries.map((query) => query.id) })),
      panels,
      problems,
    };
  });
}

function dashboardsFor(name: string | undefined): typeof DASHBOARDS {
  const chosen = DASHBOARDS.filter(({ id }) => name === undefined || id === name);
  if (chosen.length > 0) return chosen;
  const names = DASHBOARDS.map(({ id }) => id).join(', ');
  throw new AgenttelError('BAD_USAGE', `There is no dashboard "${name}". Choose one of ${names}.`);
}

/** Puts the period's rows in place of each table. */
function scopeOf(since: Date | undefined, at: Date): string {
  const range = `BETWEEN ${timestamp(since?.getTime() ?? 0)} AND ${timestamp(at.getTime())}`;
  const tables = TABLE_NAMES.map(
    (table) => `${table} AS NOT MATERIALIZED (FROM stored.${table} WHERE ${timeColumn(table)} ${range})`,
  );
  return `WITH ${tables.join(', ')}`;
}
