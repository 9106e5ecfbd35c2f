import { createContext, type VNode } from 'preact';
import { useContext, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { groupBy } from '../../../../platform/groups.js';
import { count } from '../../../../platform/terminal.js';
import type { ChangeView, DiffRow, DiffView, Piece } from '../../views.js';
import { CardHead, Lines } from '../card.js';
import { Chunks } from '../chunks.js';
import { Badge } from '../controls.js';
import { href } from '../route.js';
import { Empty } from '../states.js';

const SIDES = ['before', 'after'] as const;
/** Quiet stretches up to this long are not worth folding. */
const FEW = 3;
const ROW_HEIGHT = 130;
const Selected = createContext<ChangeView | undefined>(undefined);

type Keys = { keys?: [string, string] };
type Block = { index: number; rows: DiffRow[]; changes: ChangeView[] };

export function SideBySide({ diff, selected, keys }: { diff: DiffView; selected?: ChangeView } & Keys): VNode {
  const blocks = useMemo(() => blocksOf(diff), [diff]);
  const box = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    box.current?.querySelector('.change[aria-current=true]')?.scrollIntoView({ block: 'center' });
  }, [selected]);
  return (
    <section class="sides" aria-label="Side by side" ref={box}>
      <div class="pair head">
        {SIDES.map((side, index) => (
          <span key={side}>
            <b>{side}</b>{' '}
            {keys ? <a href={href(['run', keys[index] ?? ''])}>{diff[side].run_id}</a> : diff[side].run_id}{' '}
            <Badge kind={diff[side].status} />
          </span>
        ))}
      </div>
      {blocks.length === 0 && (
        <Empty title="No drift">The steps of runs that did not drift are left out of this file.</Empty>
      )}
      <Selected.Provider value={selected}>
        <Chunks
          items={blocks}
          selected={blocks.find(({ index }) => index === selected?.row)}
          height={ROW_HEIGHT}
          item={(block) => <Stretch key={block.index} block={block} keys={keys} />}
        />
      </Selected.Provider>
    </section>
  );
}

/** A row with changes stands alone, as do the input and the outcome. The rows between are joined. */
function blocksOf({ rows, changes }: DiffView): Block[] {
  const byRow = groupBy(changes, ({ row }) => row);
  const blocks: Block[] = [];
  for (const [index, row] of rows.entries()) {
    const last = blocks.at(-1);
    const joins = last?.changes.length === 0 && !last.rows[0]?.title && !row.title && !byRow.has(index);
    if (joins) last.rows.push(row);
    else blocks.push({ index, rows: [row], changes: byRow.get(index) ?? [] });
  }
  return blocks;
}

function Stretch({ block: { rows, changes }, keys }: { block: Block } & Keys): VNode {
  const [open, setOpen] = useState(rows.length <= FEW);
  const pair = (row: DiffRow): VNode => <Pair row={row} changes={changes} keys={keys} />;
  if (open) return <Chunks items={rows} height={ROW_HEIGHT} item={pair} />;
  const hidden = rows.slice(0, -1);
  return (
    <>
      <button type="button" class="unfold" onClick={() => setOpen(true)}>
        Show {count(hidden.length, 'step')} with no {hidden.some(({ repeats }) => repeats.length > 0) && 'new '}change
      </button>
      {rows.slice(-1).map(pair)}
    </>
  );
}

function Pair({ row, changes, keys }: { row: DiffRow; changes: ChangeView[] } & Keys): VNode {
  return (
    <article class={changes.length > 0 ? 'step changed' : 'step'}>
      {changes.map((change) => (
        <Change key={change.id} change={change} />
      ))}
      <div class="pair">
        {SIDES.map((side, index) => {
          const content = row[side];
          if (!content)
            return (
              <div key={side} class="absent">
                Not in this run
              </div>
            );
          const isStep = !Array.isArray(content);
          return (
            <div key={side} class="cell" data-alone={row.before && row.after ? undefined : side}>
              {isStep ? (
                <CardHead card={content} />
              ) : (
                <header>
                  <b>{row.title}</b>
                </header>
              )}
              <Lines lines={isStep ? content.lines : content} />
              {isStep && keys && (
                <a class="open" href={href(['run', keys[index] ?? ''], { step: content.step })}>
                  Open step {content.step}
                </a>
              )}
            </div>
          );
        })}
      </div>
      {row.repeats.length > 0 && <p class="again">Change {[...new Set(row.repeats)].join(', ')} shows here again.</p>}
    </article>
  );
}

function Change({ change }: { change: ChangeView }): VNode {
  const selected = useContext(Selected) === change;
  const marked = (pieces: Piece[], Mark: 'del' | 'ins'): VNode => (
    <p data-side={Mark}>
      {pieces.map(({ text, changed }, index) => (changed ? <Mark key={index}>{text}</Mark> : text))}
    </p>
  );
  return (
    <div class="change" aria-current={selected}>
      <h3>
        <Badge kind={change.id.includes('.') ? 'plain' : 'drift'}>
          {change.id.includes('.') ? 'follows' : 'cause'} {change.id}
        </Badge>{' '}
        {change.title} {change.path && <code>{change.path}</code>} <span class="dim">{change.remarks.join(' ')}</span>
      </h3>
      {change.before.length + change.after.length > 0 && (
        <div class="pair">
          {marked(change.before, 'del')}
          {marked(change.after, 'ins')}
        </div>
      )}
    </div>
  );
}
