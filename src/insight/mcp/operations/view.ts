import type { Attributes } from '../../../format/trajectory/run.js';
import { clip } from '../../../platform/terminal.js';
import type { Engine } from '../../../telemetry/detection/engine.js';
import { dependencyOf, type Observed, operationOf } from '../../../telemetry/detection/observed.js';
import type { AgentTelEvent } from '../../../telemetry/events.js';

/** What is kept of a span that the engine has judged. */
export type Call = {
  id: string;
  parent?: string;
  run_id?: string;
  operation: string;
  /** What a client span called. */
  dependency?: string;
  end: number;
  latency: number;
  failed: boolean;
  error?: { category: string; exception?: string; message: string; cause?: string; hint?: string };
};

/** The service as of `now`. Calls and events are oldest first. `caveats` say what the figures leave out. */
export type View = {
  service: string;
  source: 'store' | 'live';
  now: number;
  engine: Engine;
  calls: Call[];
  events: AgentTelEvent[];
  caveats: string[];
};

export type Source = { view(at?: number): Promise<View>; close(): void };

export const UNNAMED_SERVICE = 'unknown_service';

type Placed = Observed & { span_id?: string; parent_span_id?: string | null };

export function callOf(span: Placed, verdict: Attributes, run_id: string | undefined): Call {
  const text = (key: string): string | undefined => verdict[key]?.toString();
  const failed = span.status === 'error';
  return {
    id: `${run_id} ${span.span_id}`,
    parent: span.parent_span_id ? `${run_id} ${span.parent_span_id}` : undefined,
    run_id,
    operation: operationOf(span),
    dependency: span.kind === 'client' ? (dependencyOf(span) ?? span.name) : undefined,
    end: span.end,
    latency: span.duration_ms,
    failed,
    error: failed
      ? {
          category: text('agenttel.error.category') ?? 'unknown',
          exception: text('agenttel.error.root_exception'),
          message: clip(span.status_message ?? '', 300),
          cause: text('agenttel.cause.category'),
          hint: text('agenttel.cause.hint'),
        }
      : undefined,
  };
}
