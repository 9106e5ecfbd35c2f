import type { ComponentChildren, VNode } from 'preact';
import type { LogRow, RunView, SpanRow } from '../../views.js';
import { Badge } from '../controls.js';
import { elapsed, timing } from '../figures.js';
import { href, hrefWith } from '../route.js';
import { Some } from '../value.js';
import { levelKind } from './logs.js';
import { Facts, Section, ValueSection } from './sections.js';
import { onTab, type Selection, selecting, type TabProps } from './selection.js';
import { StepDetails } from './step-details.js';

type Content = { key: string; title: ComponentChildren; body: VNode };

/** The details of what is selected, seen from the open tab; with no selection, those of the run. */
export function Inspector({ run, selection, tab }: TabProps & { tab: string }): VNode {
  const { step, span } = selection;
  const { key, title, body } = contentOf(run, selection, tab);
  return (
    <aside class="inspector" aria-label="Details">
      <header>
        <h2>{title}</h2>
        {step && tab !== 'steps' && (
          <a href={hrefWith(onTab('steps', selecting({ step: step.step })))}>Step {step.step}</a>
        )}
        {span && tab !== 'spans' && <a href={hrefWith(onTab('spans', selecting({ span: span.span_id })))}>Span</a>}
        {key !== 'run' && <a href={hrefWith(selecting({}))}>Run</a>}
      </header>
      <div key={key}>{body}</div>
    </aside>
  );
}

function contentOf(run: RunView, { step, span, log }: Selection, tab: string): Content {
  const titled = (kind: string, badge: string, name: string): VNode => (
    <>
      <Badge kind={kind}>{badge}</Badge> {name}
    </>
  );
  if (log && (tab === 'logs' || !span)) {
    const body = <ValueSection title="Fields" value={log.fields} />;
    return { key: `log ${run.logs.indexOf(log)}`, title: titled(levelKind(log.level), log.level, log.event), body };
  }
  const logs = span && <SpanLogs logs={run.logs} span={span} />;
  if (step && (tab !== 'spans' || !span)) {
    const body = (
      <>
        <StepDetails run={run.key} card={step} />
        {logs}
      </>
    );
    return { key: `step ${step.step}`, title: titled(step.role, `${step.role} ${step.step}`, step.name), body };
  }
  if (!span) return { key: 'run', title: 'Run', body: <RunDetails run={run} /> };
  const body = (
    <>
      <SpanDetails span={span} />
      {logs}
    </>
  );
  return {
    key: `span ${span.span_id}`,
    title: titled(span.status === 'error' ? 'failure' : 'plain', 'span', span.label),
    body,
  };
}

function RunDetails({ run: { header, end, path } }: { run: RunView }): VNode {
  const replay = `agenttel replay ${header.run_id}${header.imported ? ' --module <file>' : ''}`;
  return (
    <>
      <Facts
        facts={[
          ['File', path],
          ['Started', Date.parse(header.started_at) !== 0 && header.started_at],
          [
            'Conversation',
            <a key="conversation" href={href(['runs'], { q: header.conversation_id })}>
              {header.conversation_id}
            </a>,
          ],
          ['Module', header.module],
          ['Replay', header.imported?.lacks ?? <code key="replay">{replay}</code>],
        ]}
      />
      <ValueSection title="Input" value={header.input.length === 1 ? header.input[0] : header.input} />
      <ValueSection title="Output" value={end.output} />
      <ValueSection title="Error" value={end.error} />
      <ValueSection
        title="Deployment"
        value={Object.keys(header.deployment).length > 0 ? header.deployment : undefined}
      />
      <ValueSection title="Metadata" value={header.metadata} />
    </>
  );
}

function SpanDetails({ span }: { span: SpanRow }): VNode {
  return (
    <>
      <Facts
        facts={[
          ['Name', span.name],
          ['Time', timing(span)],
          ['Status', [span.status, span.status_message].filter(Boolean).join(': ')],
          ['Kind', span.kind],
          ['Span id', span.span_id],
          ['Trace id', span.trace_id],
        ]}
      />
      <ValueSection title="Attributes" value={span.attributes} />
    </>
  );
}

function SpanLogs({ logs, span }: { logs: LogRow[]; span: SpanRow }): VNode | null {
  const own = [...logs.entries()].filter(([, log]) => log.span_id === span.span_id);
  if (own.length === 0) return null;
  return (
    <Section title={`Logs and events (${own.length})`}>
      <Some
        items={own}
        item={([index, { at_ms, level, event, text }]) => (
          <a
            key={index}
            class="span-log"
            data-kind={levelKind(level)}
            href={hrefWith(onTab('logs', selecting({ log: index })))}
          >
            <span class="level">{elapsed(at_ms)}</span> <b>{event}</b> {text}
          </a>
        )}
      />
    </Section>
  );
}
