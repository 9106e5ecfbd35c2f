import type { ComponentChildren, VNode } from 'preact';
import { count } from '../../../../platform/terminal.js';
import type { ReportView } from '../../views.js';
import { Filter, Tab, useTitle } from '../controls.js';
import { PERIODS } from '../figures.js';
import { useKeys } from '../keys.js';
import { useRemote } from '../remote.js';
import { go, href, hrefWith } from '../route.js';
import { Empty, Notices, Pending } from '../states.js';
import { utc } from './cells.js';
import { PanelCard } from './panel.js';

const ALL = 'all';

type Place = { name?: string; query: URLSearchParams };

export function DashboardsPage({ name, query }: Place): VNode {
  const since = query.get('since') || '7d';
  const remote = useRemote<ReportView>('report', { since: since === ALL ? '' : since, at: query.get('at') ?? '' });
  useTitle('Dashboards');
  useKeys({ r: remote.reload });
  if (!remote.view)
    return <Pending remote={remote} what="the dashboards" hint="New runs are read into the index first." />;
  return (
    <Dashboards report={remote.view} name={name} query={query} linked>
      <Filter name="since" label="Period" value={since} options={[...PERIODS, [ALL, 'All time']]} />
      <button type="button" onClick={remote.reload}>
        Refresh
      </button>
    </Dashboards>
  );
}

type Props = Place & { report: ReportView; linked?: boolean; children?: ComponentChildren };

export function Dashboards({ report, name, query, linked = false, children }: Props): VNode {
  const { dashboards, since, at, runs, unpriced_calls: unpriced, problems } = report;
  const shown = dashboards.find(({ id }) => id === name) ?? dashboards[0];
  const panels = (shown?.panels ?? []).flatMap((id) => report.panels.filter((panel) => panel.id === id));
  const address = (id: string): string => href(['dashboards', id], Object.fromEntries(query));
  useKeys(Object.fromEntries(dashboards.map(({ id }, index) => [index + 1, () => go(address(id))])));
  return (
    <>
      <div class="toolbar tabbed">
        <nav class="tabs grow" aria-label="Dashboards">
          {dashboards.map(({ id, title }) => (
            <Tab key={id} href={address(id)} current={id === shown?.id}>
              {title}
            </Tab>
          ))}
        </nav>
        <span class="dim" role="status">
          {count(runs, 'run')}
          {unpriced > 0 && `, with ${count(unpriced, 'unpriced call')} left out of the cost`},{' '}
          {since ? `${utc(since).slice(0, 16)} to` : 'until'} {utc(at).slice(0, 16)} UTC
        </span>
        {children}
      </div>
      <Notices
        notices={problems.map((message) => ({ message }))}
        summary={`${count(problems.length, 'file')} could not be read`}
      />
      {runs === 0 ? (
        <Empty title={since ? 'No runs in this period' : 'No runs yet'}>
          {linked && since && <a href={hrefWith({ since: ALL })}>Show all time</a>}
          {!linked && since && (
            <p>
              Write the report again with a longer <code>--since</code>.
            </p>
          )}
        </Empty>
      ) : (
        <div class="panels" key={shown?.id}>
          {panels.map((panel) => (
            <PanelCard key={panel.id} panel={panel} linked={linked} />
          ))}
        </div>
      )}
    </>
  );
}
