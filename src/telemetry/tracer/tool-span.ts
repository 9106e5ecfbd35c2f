import { digest, sha256 } from '../../format/trajectory/digest.js';
import type { Json } from '../../platform/json.js';
import { errorTypeOf } from '../failure.js';
import { agentic, GEN_AI, SPAN } from '../names.js';
import { type SpanOptions, TracedSpan } from '../span.js';

/** Of a value that is redacted already. */
export function hashOf(value: Json | undefined): string {
  return `sha256:${sha256(digest(value))}`;
}

/** Opens a tool call's span, and feeds the loop detector. `args` must be redacted already. */
export function openToolSpan(name: string, args: Json[] | undefined, where: SpanOptions): TracedSpan {
  const hash = args && hashOf(args);
  const attributes = {
    ...agentic({ 'step.tool_name': name }),
    [GEN_AI.operation]: 'execute_tool',
    [GEN_AI.toolName]: name,
    [GEN_AI.toolType]: 'function',
    'agenttel.tool.arguments_hash': hash,
  };
  const span = new TracedSpan(SPAN.tool, { ...where, attributes });
  if (hash) span.invocation?.limits.addToolCall(name, hash);
  return span;
}

export function markToolSpan(span: TracedSpan, outcome: { error: unknown } | 'success'): void {
  if (outcome === 'success') span.set(agentic({ 'step.tool_status': 'success' })).setStatus('ok');
  else span.set(agentic({ 'step.tool_status': errorTypeOf(outcome.error) === 'timeout' ? 'timeout' : 'error' }));
}
