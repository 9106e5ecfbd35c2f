import type { VNode } from 'preact';
import { dollars } from '../../../../platform/terminal.js';
import type { StepCard, StepDetail } from '../../views.js';
import { number, timing } from '../figures.js';
import { useRemote } from '../remote.js';
import { hrefWith } from '../route.js';
import { Pending } from '../states.js';
import { Some, Text } from '../value.js';
import { Facts, Section, ValueSection } from './sections.js';
import { selecting } from './selection.js';
import { TOKEN_KINDS } from './usage.js';

export function StepDetails({ run, card }: { run: string; card: StepCard }): VNode {
  const remote = useRemote<StepDetail>('step', { run, step: String(card.step) });
  if (!remote.view) return <Pending remote={remote} what="the step" />;
  const { step, messages, request, response } = remote.view;
  const { action, observation } = step;
  const { usage, tool_calls: calls = [] } = observation;
  const isModel = step.role === 'model';
  const tokens = TOKEN_KINDS.flatMap(([kind, title]) =>
    typeof usage?.[kind] === 'number' ? [`${number(usage[kind])} ${title.toLowerCase()}`] : [],
  );
  const link = (other?: number): VNode | undefined =>
    other ? <a href={hrefWith(selecting({ step: other }))}>step {other}</a> : undefined;
  return (
    <>
      <Facts
        facts={[
          ['Time', timing(step)],
          ['Inside', link(step.parent)],
          ['Set off by', link(step.after)],
          ['Request', action.url && `${action.method ?? ''} ${action.url}`],
          ['Status', observation.status],
          ['Answered by', observation.model],
          ['Finish reason', observation.finish_reason],
          ['Tokens', tokens.length > 0 && tokens.join(', ')],
          ['Cost', isModel && !card.failed && dollars(observation.cost_usd ?? null)],
          ['Ended', observation.ended],
        ]}
      />
      <ValueSection title="Arguments" value={action.args?.length === 1 ? action.args[0] : action.args} />
      <ValueSection title="Result" value={observation.result} />
      <ValueSection title="Streamed items" value={observation.items} />
      <ValueSection title="Error" value={observation.error} />
      <ValueSection title="Answer" value={observation.text || undefined} />
      <Some
        items={calls}
        item={(call, index) => <ValueSection key={index} title={`Calls ${call.name}`} value={call.arguments} />}
      />
      {messages.length > 0 && (
        <Section title={`Messages sent (${number(messages.length)})`} copy={messages}>
          <Some
            items={messages}
            first={2}
            last={10}
            item={({ role, text }, index) => (
              <div key={index} class="line" data-line={role}>
                <span>{role}</span>
                <p>{text ? <Text text={text} /> : <i class="dim">no text</i>}</p>
              </div>
            )}
          />
        </Section>
      )}
      <ValueSection title="Query" value={action.query} />
      <ValueSection title="Request body" value={request} folded={messages.length > 0} />
      <ValueSection title="Response body" value={response} folded={isModel && !card.failed} />
      <ValueSection title="Request headers" value={action.headers} folded />
      <ValueSection title="Response headers" value={observation.headers} folded />
    </>
  );
}
