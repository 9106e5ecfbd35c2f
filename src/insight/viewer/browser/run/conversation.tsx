import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { StepCard } from '../../views.js';
import { CardHead, Lines } from '../card.js';
import { Chunks } from '../chunks.js';
import { Badge, Filter, Search } from '../controls.js';
import { matcher, number } from '../figures.js';
import { listKeys, useKeys } from '../keys.js';
import { hrefWith, update } from '../route.js';
import { Empty } from '../states.js';
import { onTab, selecting, type TabProps } from './selection.js';

const MAX_INDENT = 6;

export function Conversation({ run, query, selection: { step } }: TabProps): VNode {
  const [search, only] = [query.get('q') ?? '', query.get('only') ?? ''];
  const cards = useMemo(() => {
    const matches = matcher(search);
    return run.steps.filter(
      ({ role, failed, name, lines }) =>
        (!only || role === only || (only === 'failed' && failed)) &&
        matches([name, ...lines.map(({ text }) => text)].join(' ')),
    );
  }, [run, search, only]);
  const roles = useMemo(() => [...new Set(run.steps.map(({ role }) => role))], [run]);
  useKeys(
    listKeys(step ? cards.indexOf(step) : -1, cards.length, (index) => update(selecting({ step: cards[index]?.step }))),
  );
  const box = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    box.current?.querySelector('[aria-current=true]')?.scrollIntoView({ block: 'nearest' });
  }, [step, cards]);

  const isWhole = !search && !only;
  return (
    <>
      <div class="toolbar">
        <Search value={search} label="Search the steps" />
        <Filter name="only" label="Role" any="All steps" value={only} options={[...roles, 'failed']} />
        {!isWhole && (
          <span class="dim" role="status">
            {number(cards.length)} of {number(run.steps.length)}
          </span>
        )}
      </div>
      <section class="cards" aria-label="Conversation" ref={box}>
        {isWhole && run.header.input.length > 0 && (
          <article class="card end">
            <div class="line">
              <span>input</span>
              <p>{run.input}</p>
            </div>
          </article>
        )}
        <Chunks
          items={cards}
          selected={step}
          height={90}
          item={(card, selected) => <Card key={card.step} card={card} selected={selected} />}
        />
        {cards.length === 0 && (
          <Empty title={isWhole ? 'This run has no steps' : 'No step matches'}>
            {isWhole && run.spans.length > 0 && <a href={hrefWith(onTab('spans'))}>See its spans</a>}
          </Empty>
        )}
        {isWhole && (
          <article class="card end">
            <header>
              <b>Outcome</b>
              <Badge kind={run.end.status} />
            </header>
            <Lines lines={run.outcome} />
          </article>
        )}
      </section>
    </>
  );
}

function Card({ card, selected }: { card: StepCard; selected: boolean }): VNode {
  return useMemo(
    () => (
      // biome-ignore lint/a11y/useKeyWithClickEvents: the list's own keys select a step
      <article
        class="card"
        data-kind={card.failed ? 'failure' : card.role}
        aria-label={`Step ${card.step}`}
        aria-current={selected}
        style={{ marginLeft: `${Math.min(card.depth, MAX_INDENT) * 20}px` }}
        onClick={() => update(selecting({ step: card.step }))}
      >
        <CardHead card={card} />
        <Lines lines={card.lines} />
      </article>
    ),
    [card, selected],
  );
}
