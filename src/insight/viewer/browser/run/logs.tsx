import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { LogRow } from '../../views.js';
import { Filter, Search } from '../controls.js';
import { elapsed, matcher } from '../figures.js';
import { listKeys, useKeys } from '../keys.js';
import { hrefWith, update } from '../route.js';
import { Rows } from '../rows.js';
import { Empty } from '../states.js';
import { onTab, selecting, type TabProps } from './selection.js';

const SOURCES: [string, string][] = [
  ['problems', 'Warnings and errors'],
  ['agenttel', 'AgentTel events'],
  ['app', 'App output'],
  ['span', 'Span events'],
  ['run', 'Run lifecycle'],
];

export function levelKind(level: string): string {
  return /^(err|fatal|crit)/i.test(level) ? 'failure' : /^warn/i.test(level) ? 'incomplete' : 'plain';
}

export function Logs({ run, query, selection: { log, span } }: TabProps): VNode {
  const [search, only] = [query.get('q') ?? '', query.get('only') ?? ''];
  const labels = useMemo(
    () => new Map<string | undefined, string>(run.spans.map(({ span_id, label }) => [span_id, label])),
    [run],
  );
  const rows = useMemo(() => {
    const matches = matcher(search);
    return run.logs.filter(
      ({ source, level, fields }) =>
        (!only || source === only || (only === 'problems' && levelKind(level) !== 'plain')) &&
        (!search || matches(JSON.stringify(fields))),
    );
  }, [run, search, only]);
  const select = (row: LogRow | undefined): void => update(selecting({ log: row && run.logs.indexOf(row) }));
  const isOfSpan = (row: LogRow): boolean => span !== undefined && row.span_id === span.span_id;
  const index = log ? rows.indexOf(log) : rows.findIndex(isOfSpan);
  useKeys(listKeys(index, rows.length, (next) => select(rows[next])));
  if (run.logs.length === 0) return <Empty title="This run has no logs or events" />;

  const head = (
    <div class="row head log-row">
      <span class="right">at</span>
      <span>level</span>
      <span>event</span>
      <span>span</span>
    </div>
  );
  const row = (item: LogRow): VNode => (
    <div class="row log-row" aria-current={log ? item === log : isOfSpan(item)} data-kind={levelKind(item.level)}>
      <span class="right dim">{elapsed(item.at_ms)}</span>
      <span class="level">{item.level}</span>
      <span>
        <button type="button" class="cover" data-source={item.source} onClick={() => select(item)}>
          {item.event}
        </button>{' '}
        <span class={item.source === 'run' ? 'dim' : ''}>{item.text}</span>
      </span>
      <span>
        {labels.has(item.span_id) && (
          <a href={hrefWith(onTab('spans', selecting({ span: item.span_id })))}>{labels.get(item.span_id)}</a>
        )}
      </span>
    </div>
  );
  return (
    <>
      <div class="toolbar">
        <Search value={search} label="Search the logs" />
        <Filter name="only" label="Source" any="All lines" value={only} options={SOURCES} />
      </div>
      {rows.length === 0 ? (
        <Empty title="No line matches" />
      ) : (
        <Rows label="Logs" items={rows} height={28} selected={index} head={head} row={row} />
      )}
    </>
  );
}
