import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { groupBy } from '../../../../platform/groups.js';
import type { RunView, SpanRow } from '../../views.js';
import { Filter, Search } from '../controls.js';
import { matcher, took } from '../figures.js';
import { listKeys, useKeys } from '../keys.js';
import { update } from '../route.js';
import { Rows } from '../rows.js';
import { Empty } from '../states.js';
import { placed, scaleOf, Ticks } from './scale.js';
import { selecting, type TabProps } from './selection.js';

const MAX_INDENT = 12;
const MAX_MARKS = 50;
const OPERATIONS = new Map([
  ['invoke_agent', 'agent'],
  ['execute_tool', 'tool'],
  ['chat', 'model'],
  ['embeddings', 'model'],
]);

export function Waterfall({ run, query, selection: { span } }: TabProps): VNode {
  const [search, only] = [query.get('q') ?? '', query.get('only') ?? ''];
  const [folded, setFolded] = useState<SpanRow[]>([]);
  const { scale, parents, marks, roles } = useMemo(() => factsOf(run), [run]);
  const rows = useMemo(() => {
    if (!search && !only) return unfolded(run.spans, folded);
    const matches = matcher(search);
    return run.spans.filter(
      ({ status, label, span_id, attributes }) =>
        (!only || status === only) && matches(`${label} ${span_id} ${JSON.stringify(attributes)}`),
    );
  }, [run, search, only, folded]);
  const select = (row: SpanRow | undefined): void => update(selecting({ span: row?.span_id }));
  const fold = (row: SpanRow, shut: boolean): void =>
    setFolded([...folded.filter((other) => other !== row), ...(shut ? [row] : [])]);
  const index = span ? rows.indexOf(span) : -1;
  useKeys({
    ...listKeys(index, rows.length, (next) => select(rows[next])),
    ArrowLeft: () => span && fold(span, true),
    ArrowRight: () => span && fold(span, false),
  });
  if (run.spans.length === 0) return <Empty title="This run has no spans" />;

  const row = (item: SpanRow): VNode => {
    const isFolded = folded.includes(item);
    const kind = item.status === 'error' ? 'failure' : (roles.get(item.step) ?? kindOf(item));
    return (
      <div class="row span-row" aria-current={item === span} data-kind={kind}>
        <span style={{ paddingLeft: `${Math.min(item.depth, MAX_INDENT) * 14}px` }}>
          {parents.has(item) ? (
            <button
              type="button"
              class="fold"
              aria-label="Spans inside"
              aria-expanded={!isFolded}
              onClick={() => fold(item, !isFolded)}
            />
          ) : (
            <i class="fold" />
          )}
          <i class="dot" />
          <button type="button" class="cover" title={item.label} onClick={() => select(item)}>
            {item.label}
          </button>
          {item.status === 'error' && <span class="bad"> error</span>}
        </span>
        <span class="right dim">{took(item.duration_ms)}</span>
        <span class="track">
          <i class="span-bar" style={placed(scale, item)} />
          {marks
            .get(item.span_id)
            ?.slice(0, MAX_MARKS)
            .map(({ at_ms }, place) => (
              <i key={place} class="mark" style={{ left: placed(scale, { start_ms: at_ms, duration_ms: 0 }).left }} />
            ))}
        </span>
      </div>
    );
  };
  const head = (
    <div class="row head span-row">
      <span>span</span>
      <span class="right">time</span>
      <span class="track">
        <Ticks scale={scale} most={6} />
      </span>
    </div>
  );
  return (
    <>
      <div class="toolbar">
        <Search value={search} label="Search names and attributes" />
        <Filter name="only" label="Status" any="All spans" value={only} options={[['error', 'Errors']]} />
      </div>
      {rows.length === 0 ? (
        <Empty title="No span matches" />
      ) : (
        <Rows label="Spans" items={rows} height={28} selected={index} head={head} row={row} />
      )}
    </>
  );
}

function factsOf(run: RunView) {
  const marked = run.logs.filter(({ source }) => source !== 'run');
  const marks = groupBy(marked, (log) => log.span_id);
  return {
    marks,
    scale: scaleOf(run),
    parents: new Set(run.spans.filter(({ depth }, index) => (run.spans[index + 1]?.depth ?? 0) > depth)),
    roles: new Map<number | undefined, string>(run.steps.map(({ step, role }) => [step, role])),
  };
}

function unfolded(spans: SpanRow[], folded: SpanRow[]): SpanRow[] {
  let hiddenBelow = Number.POSITIVE_INFINITY;
  return spans.filter((span) => {
    if (span.depth > hiddenBelow) return false;
    hiddenBelow = folded.includes(span) ? span.depth : Number.POSITIVE_INFINITY;
    return true;
  });
}

function kindOf({ name, attributes }: SpanRow): string {
  return OPERATIONS.get(String(attributes['gen_ai.operation.name'] ?? name)) ?? 'plain';
}
