import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { count } from '../../../../platform/terminal.js';
import type { DiffSide, DiffView } from '../../views.js';
import { Badge, Stat, useTitle } from '../controls.js';
import { cost, number, tokens, took } from '../figures.js';
import { listKeys, useKeys } from '../keys.js';
import { useRemote } from '../remote.js';
import { href, update } from '../route.js';
import { Empty, Pending } from '../states.js';
import { Some } from '../value.js';
import { SideBySide } from './side-by-side.js';

const FIGURES: [string, (side: DiffSide) => string][] = [
  ['Steps', ({ totals }) => number(totals.steps)],
  ['Tokens in', ({ totals }) => tokens(totals.input_tokens)],
  ['Tokens out', ({ totals }) => tokens(totals.output_tokens)],
  ['Cost', ({ totals }) => cost(totals)],
  ['Time', ({ duration_ms }) => took(duration_ms)],
];

type Query = { query: URLSearchParams };

export function DiffPage({ a, b, query }: { a: string; b: string } & Query): VNode {
  const remote = useRemote<DiffView>('diff', { a, b });
  useTitle('Diff');
  useKeys({ r: remote.reload });
  return remote.view ? (
    <Diff diff={remote.view} query={query} keys={[a, b]} />
  ) : (
    <Pending remote={remote} what="the diff" />
  );
}

/** The diffs of a file. It opens at the first that drifted. */
export function DiffFile({ diffs, query }: { diffs: DiffView[] } & Query): VNode {
  const drifted = diffs.filter(({ verdict }) => verdict === 'drift');
  const diff = diffs[Number(query.get('diff')) - 1] ?? drifted[0] ?? diffs[0];
  const partial = diffs.filter(({ unchecked }) => unchecked.length > 0).length;
  if (!diff) return <Empty title="No runs were compared" />;
  return (
    <div class="diff-file">
      {diffs.length > 1 && (
        <nav class="side" aria-label="Runs">
          <h2>
            Drift in {drifted.length} of {count(diffs.length, 'run')}
          </h2>
          {partial > 0 && <p class="dim">{count(partial, 'run')} not fully checked</p>}
          {[...drifted, ...diffs.filter(({ verdict }) => verdict === 'same')].map((other) => (
            <a
              key={diffs.indexOf(other)}
              class="entry"
              href={href([], { diff: diffs.indexOf(other) + 1 })}
              aria-current={other === diff}
            >
              <Badge kind={other.verdict} />{' '}
              <span>
                {other.label}
                {other.unchecked.length > 0 && `, ${other.unchecked.length} unchecked`}
              </span>
            </a>
          ))}
        </nav>
      )}
      <div class="pane">
        <Diff key={diffs.indexOf(diff)} diff={diff} query={query} />
      </div>
    </div>
  );
}

function Diff({ diff, query, keys }: { diff: DiffView; keys?: [string, string] } & Query): VNode {
  const { changes, unchecked, notices, before, after } = diff;
  const index = Math.max(
    0,
    changes.findIndex(({ id }) => id === query.get('change')),
  );
  useKeys(listKeys(index, changes.length, (next) => update({ change: changes[next]?.id })));
  const list = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    list.current?.querySelector('[aria-current=true]')?.scrollIntoView({ block: 'nearest' });
  }, [index]);
  const causes = changes.filter(({ id }) => !id.includes('.'));
  return (
    <>
      <div class="heading">
        <div class="grow">
          <h1>
            {after.agent}{' '}
            <Badge kind={diff.verdict}>{causes.length > 0 ? `drift, ${count(causes.length, 'change')}` : 'same'}</Badge>
            {unchecked.length > 0 && <span class="dim"> {unchecked.length} unchecked</span>}
          </h1>
          <p class="dim">
            <code>{diff.label}</code>
            {keys && (
              <>
                {' '}
                · <a href={href(['diff', keys[1], keys[0]])}>Swap</a>
              </>
            )}
          </p>
        </div>
        {FIGURES.map(([label, read]) => (
          <Stat key={label} label={label}>
            {read(before) !== read(after) && <span class="dim">{read(before)} → </span>}
            {read(after)}
          </Stat>
        ))}
      </div>
      <div class="diff">
        <nav class="side" aria-label="Changes" ref={list}>
          <h2>Causes, and what follows</h2>
          {changes.length === 0 && <p class="dim">None. The two runs behave the same.</p>}
          <Some
            items={changes}
            first={Math.max(200, index + 20)}
            item={({ id, title, path }, place) => (
              <button
                key={id}
                type="button"
                class={id.includes('.') ? 'entry follows' : 'entry'}
                aria-current={place === index}
                onClick={() => update({ change: id })}
              >
                <span class="number">{id}</span>{' '}
                <span>
                  {title}
                  <code>{path}</code>
                </span>
              </button>
            )}
          />
          {unchecked.length > 0 && <h2>Unchecked</h2>}
          <Some
            items={unchecked}
            item={({ message, step }) => (
              <p key={message}>
                {step !== null && `Step ${step}: `}
                {message}
              </p>
            )}
          />
          {notices.length > 0 && <h2>Notices</h2>}
          <Some
            items={notices}
            item={({ message }, place) => (
              <p key={place} class="dim">
                {message}
              </p>
            )}
          />
        </nav>
        <SideBySide diff={diff} selected={changes[index]} keys={keys} />
      </div>
    </>
  );
}
