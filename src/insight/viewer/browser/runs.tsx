import type { VNode } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import { count } from '../../../platform/terminal.js';
import type { RunList, RunRow } from '../views.js';
import { Badge, Filter, Search, useTitle } from './controls.js';
import { cost, number, PERIODS, time, tokens, took } from './figures.js';
import { listKeys, useKeys } from './keys.js';
import { useRemote } from './remote.js';
import { go, href, update } from './route.js';
import { Rows } from './rows.js';
import { chosen, FILTERS, NEWEST_FIRST } from './run-filters.js';
import { Empty, Notices, Pending } from './states.js';

export function RunsPage({ query }: { query: URLSearchParams }): VNode {
  const remote = useRemote<RunList>('runs');
  useTitle('Runs');
  useKeys({ r: remote.reload });
  useEffect(() => {
    if (remote.view?.unread) remote.reload();
  }, [remote.view]);
  if (!remote.view) return <Pending remote={remote} what="the runs" />;
  const { runs, problems, places, unread } = remote.view;
  return (
    <>
      <Notices
        notices={problems.map((message) => ({ message }))}
        summary={`Some runs are left out: ${count(problems.length, 'problem')}`}
      />
      {runs.length + unread > 0 ? (
        <RunTable runs={runs} unread={unread} query={query} reload={remote.reload} />
      ) : (
        <Empty title={problems.length > 0 ? 'No run could be read' : 'No runs yet'}>
          <p>
            There are none in <code>{places.join(' or ')}</code>. Call a function wrapped in <code>agent()</code>,
            record a program with <code>agenttel record -- node app.js</code>, or bring runs in with{' '}
            <code>agenttel import</code>.
          </p>
          <button type="button" onClick={remote.reload}>
            Look again
          </button>
        </Empty>
      )}
    </>
  );
}

function RunTable({
  runs,
  unread,
  query,
  reload,
}: {
  runs: RunRow[];
  unread: number;
  query: URLSearchParams;
  reload(): void;
}): VNode {
  const value = (name: string): string => query.get(name) ?? '';
  const shown = useMemo(() => chosen(runs, query, Date.now()), [runs, ...[...FILTERS, 'sort'].map(value)]);
  const [agents, tags] = useMemo(
    () => [distinct(runs.map((run) => run.agent)), distinct(runs.flatMap((run) => run.tags))],
    [runs],
  );
  const cursor = Math.max(
    0,
    shown.findIndex(({ key }) => key === value('at')),
  );
  const current = shown[cursor];
  const marked = runs.filter(({ key }) => value('mark').split(',').includes(key));
  const mark = (run: RunRow): void => {
    const next = marked.includes(run) ? marked.filter((other) => other !== run) : [...marked.slice(-1), run];
    update({ mark: next.map(({ key }) => key).join(), at: run.key });
  };
  // The list is newest first, and a diff reads from the older run to the newer.
  const compare = (): void => go(href(['diff', ...marked.map(({ key }) => key).reverse()]));
  useKeys({
    ...listKeys(cursor, shown.length, (index) => update({ at: shown[index]?.key })),
    Enter: () => current && go(href(['run', current.key])),
    x: () => current && mark(current),
    c: () => marked.length === 2 && compare(),
  });

  return (
    <>
      <div class="toolbar">
        <Search value={value('q')} label="Search input, output, id or tag" />
        <Filter name="agent" label="Agent" any="All agents" value={value('agent')} options={agents} />
        <Filter
          name="status"
          label="Status"
          any="Any status"
          value={value('status')}
          options={['success', 'failure', 'incomplete']}
        />
        {(tags.length > 0 || value('tag')) && (
          <Filter name="tag" label="Tag" any="Any tag" value={value('tag')} options={tags} />
        )}
        <Filter name="since" label="Period" any="Any time" value={value('since')} options={PERIODS} />
        {value('ids') && (
          <button
            type="button"
            class="chip"
            title="Remove this filter"
            onClick={() => update({ ids: undefined, from: undefined })}
          >
            Up to 20 runs behind a row of {value('from') || 'a dashboard'} ✕
          </button>
        )}
        <span class="grow dim" role="status">
          {shown.length < runs.length && `${number(shown.length)} of `}
          {count(runs.length, 'run')}
          {unread > 0 && `, reading ${number(unread)} more…`}
        </span>
        <button type="button" onClick={reload}>
          Refresh
        </button>
        <button type="button" class="primary" disabled={marked.length !== 2} onClick={compare}>
          {marked.length === 2 ? 'Compare' : `Mark ${marked.length === 1 ? 'one more' : 'two'} to compare`}
        </button>
      </div>
      {shown.length === 0 ? (
        <Empty title={unread > 0 ? 'No run matches so far' : 'No run matches'}>
          <a href={href(['runs'])}>Clear the search and filters</a>
        </Empty>
      ) : (
        <Rows
          label="Runs"
          items={shown}
          height={36}
          selected={cursor}
          head={<Head order={value('sort') || NEWEST_FIRST} />}
          row={(run) => (
            <Row key={run.key} run={run} selected={run === current} marked={marked.includes(run)} mark={mark} />
          )}
        />
      )}
    </>
  );
}

function Head({ order }: { order: string }): VNode {
  const column = (name: string, style = ''): VNode => (
    <button
      type="button"
      class={style}
      onClick={() => update({ sort: order === `-${name}` ? name : `-${name}`, at: undefined })}
    >
      {name}
      {order === name ? ' ↑' : order === `-${name}` ? ' ↓' : ''}
    </button>
  );
  return (
    <div class="row head run-row">
      <span />
      {column('status')}
      {column('agent')}
      <span>input and outcome</span>
      {column('started')}
      {['steps', 'time', 'tokens', 'cost'].map((name) => column(name, 'right'))}
    </div>
  );
}

function Row({
  run,
  selected,
  marked,
  mark,
}: {
  run: RunRow;
  selected: boolean;
  marked: boolean;
  mark(run: RunRow): void;
}): VNode {
  return (
    <div class="row run-row" aria-current={selected}>
      <input type="checkbox" aria-label={`Mark ${run.run_id}`} checked={marked} onChange={() => mark(run)} />
      <span>
        <Badge kind={run.status} />
      </span>
      <b>{run.agent}</b>
      <span>
        {run.tags.map((tag) => (
          <Badge key={tag} kind="plain">
            {tag}
          </Badge>
        ))}
        <a class="cover" href={href(['run', run.key])} title={run.run_id} onClick={() => update({ at: run.key })}>
          {run.input || run.run_id}
        </a>
        {run.outcome && <span class="dim"> → {run.outcome}</span>}
      </span>
      <span class="dim">{time(run.started_at)}</span>
      <span class="right">{number(run.steps)}</span>
      <span class="right">{took(run.duration_ms)}</span>
      <span class="right">{tokens(run.tokens)}</span>
      <span class="right">
        {run.cost_usd !== null && run.unpriced_calls > 0 ? `≥ ${cost({ ...run, unpriced_calls: 0 })}` : cost(run)}
      </span>
    </div>
  );
}

function distinct(names: string[]): string[] {
  return [...new Set(names)].filter(Boolean).sort();
}
