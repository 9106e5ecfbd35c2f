import { agentic, SPAN } from '../names.js';
import { type SpanOptions, TracedSpan } from '../span.js';

export type GuardrailAction = 'block' | 'warn' | 'log' | 'escalate';
export type Policy = {
  /** The version of the rule, for audits. */
  version?: string;
};

/** An instant span and a log line. Its status stays unset even for a block, which is the guardrail doing its job. */
export function recordGuardrail(
  name: string,
  action: GuardrailAction,
  reason: string,
  { version }: Policy,
  where: SpanOptions,
): void {
  const attributes = agentic({
    'guardrail.triggered': true,
    'guardrail.name': name,
    'guardrail.action': action,
    'guardrail.reason': reason,
  });
  const span = new TracedSpan(SPAN.guardrail, { ...where, attributes });
  const fields = {
    'policy.id': name,
    'policy.version': version ?? null,
    'policy.action': action,
    'policy.reason': reason,
  };
  span.log(
    action === 'log' ? 'info' : 'warn',
    action === 'block' ? 'agent.guardrail_blocked' : 'agent.guardrail_triggered',
    fields,
  );
  span.end();
}
