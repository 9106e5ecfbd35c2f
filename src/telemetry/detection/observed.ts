import type { Span } from '../../format/trajectory/run.js';
import { GEN_AI, isInvocation, SPAN } from '../names.js';

/** What the engine reads of a finished span. `end` is in milliseconds since the epoch. */
export type Observed = Pick<
  Span,
  'name' | 'kind' | 'status' | 'status_message' | 'duration_ms' | 'attributes' | 'events'
> & { end: number };

export function observed(span: Span): Observed {
  return { ...span, end: Date.parse(span.started_at) + span.duration_ms };
}

/** The span's name, and for an agent, tool or effect also which one, so that each has a baseline of its own. */
export function operationOf({ name, attributes }: Pick<Span, 'name' | 'attributes'>): string {
  const subject =
    name === SPAN.invocation
      ? (attributes['agenttel.agentic.agent.name'] ?? attributes[GEN_AI.agentName])
      : name === SPAN.tool
        ? attributes['agenttel.agentic.step.tool_name']
        : name === SPAN.effect
          ? attributes['agenttel.effect.name']
          : undefined;
  return subject === undefined ? name : `${name} ${subject}`;
}

/** The names under which settings may refer to an operation, most specific first. */
export function namesOf(operation: string): string[] {
  const [bare = operation] = operation.split(' ', 1);
  return isInvocation(operation) || bare === SPAN.tool || bare === SPAN.effect ? [operation, bare] : [operation];
}

/** YAML for Spring writes an operation that has spaces in brackets. */
export function unbracketed(name: string): string {
  return name.replace(/^\[(.*)\]$/, '$1');
}

export function dependencyOf({ attributes }: Pick<Span, 'attributes'>): string | undefined {
  const name = ['db.system', 'db.system.name', 'peer.service', 'rpc.service', 'server.address']
    .map((key) => attributes[key])
    .find(Boolean);
  return name === undefined ? undefined : String(name);
}
