import type { VNode } from 'preact';
import { count } from '../../../../platform/terminal.js';
import type { RunView } from '../../views.js';
import { Badge, Stat, Tab, useTitle } from '../controls.js';
import { cost, number, time, tokens, took } from '../figures.js';
import { useKeys } from '../keys.js';
import { useRemote } from '../remote.js';
import { go, href, hrefWith, update } from '../route.js';
import { Notices, Pending } from '../states.js';
import { Conversation } from './conversation.js';
import { Inspector } from './inspector.js';
import { Logs } from './logs.js';
import { onTab, selecting, selectionOf } from './selection.js';
import { Timeline } from './timeline.js';
import { Usage } from './usage.js';
import { Waterfall } from './waterfall.js';

const TABS = [
  { name: 'steps', title: 'Conversation', Content: Conversation },
  { name: 'spans', title: 'Spans', Content: Waterfall },
  { name: 'logs', title: 'Logs and events', Content: Logs },
  { name: 'usage', title: 'Tokens and cost', Content: Usage },
] as const;

export function RunPage({ run: key, query }: { run: string; query: URLSearchParams }): VNode {
  const remote = useRemote<RunView>('run', { run: key });
  const { view: run } = remote;
  useTitle(run ? `${run.header.agent} ${key}` : key);
  useKeys({
    r: remote.reload,
    Escape: () => update(selecting({})),
    ...Object.fromEntries(TABS.map(({ name }, index) => [index + 1, () => go(hrefWith(onTab(name)))])),
  });
  if (!run) return <Pending remote={remote} what="the run" />;

  const selection = selectionOf(run, query);
  const usual = run.steps.length === 0 && run.spans.length > 0 ? TABS[1] : TABS[0];
  const tab = TABS.find(({ name }) => name === query.get('tab')) ?? usual;
  const notices = noticesOf(run);
  return (
    <>
      <Heading run={run} />
      <Notices notices={notices} summary={count(notices.length, 'notice')} />
      <Timeline run={run} selection={selection} />
      <div class="panes">
        <div class="pane">
          <nav class="tabs" aria-label="Parts of the run">
            {TABS.map(({ name, title }) => (
              <Tab key={name} href={hrefWith(onTab(name))} current={name === tab.name}>
                {title}
                {name !== 'usage' && <small>{number(run[name].length)}</small>}
              </Tab>
            ))}
          </nav>
          <tab.Content run={run} query={query} selection={selection} />
        </div>
        <Inspector run={run} query={query} selection={selection} tab={tab.name} />
      </div>
    </>
  );
}

function Heading({ run: { key, header, end } }: { run: RunView }): VNode {
  const { totals } = end;
  return (
    <div class="heading">
      <div class="grow">
        <h1>
          {header.agent} <Badge kind={end.status} />
          {header.imported && <Badge kind="plain">imported from {header.imported.format}</Badge>}
          {header.tags.map((tag) => (
            <Badge key={tag} kind="plain">
              {tag}
            </Badge>
          ))}
        </h1>
        <p class="dim">
          <code>{header.run_id}</code> · {time(header.started_at)} ·{' '}
          <a href={href(['runs'], { agent: header.agent, mark: key })}>Compare with…</a>
          {header.replay_of && (
            <>
              {' · '}
              <a href={href(['diff', header.replay_of, key])}>Compare with its recording</a>
            </>
          )}
        </p>
      </div>
      {end.reward !== undefined && <Stat label="Reward">{number(end.reward)}</Stat>}
      <Stat label="Time">{took(end.duration_ms)}</Stat>
      <Stat label="Model calls">{number(totals.model_calls)}</Stat>
      <Stat label="Tool calls">{number(totals.tool_calls)}</Stat>
      <Stat label="Tokens in">{tokens(totals.input_tokens)}</Stat>
      <Stat label="Tokens out">{tokens(totals.output_tokens)}</Stat>
      <Stat label="Cost">{cost(totals)}</Stat>
    </div>
  );
}

function noticesOf({ header, end, notices, refusals }: RunView): { message: string }[] {
  return [
    ...(end.status === 'incomplete'
      ? [{ message: 'This run has not ended: it is still going, or its process was stopped.' }]
      : []),
    ...(header.redacted === false
      ? [{ message: 'This run was recorded without redaction, so it may hold secrets.' }]
      : []),
    ...refusals.map(({ call, site, after_step }) => ({
      message: `After step ${after_step}, the replay refused ${call} at ${site}.`,
    })),
    ...notices,
  ];
}
