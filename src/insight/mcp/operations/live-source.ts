import { real } from '../../../platform/real.js';
import { observed } from '../../../telemetry/detection/observed.js';
import type { AgentTelEvent } from '../../../telemetry/events.js';
import { engineFor, hub, type Listener, telemetrySettings } from '../../../telemetry/hub.js';
import { GEN_AI } from '../../../telemetry/names.js';
import { serviceName } from '../../../telemetry/resource.js';
import { StoreSource } from './store-source.js';
import { type Call, callOf, type Source, UNNAMED_SERVICE, type View } from './view.js';

const MAX_KEPT = 50_000;

/** This process's engine, and the spans and events since the server was made. The store answers for a past time. */
export class LiveSource implements Source {
  private readonly calls: Call[] = [];
  private readonly events: AgentTelEvent[] = [];
  private readonly past = new StoreSource();
  private overflowed = false;
  private readonly listener: Listener = {
    onSpan: (span) =>
      this.keep(this.calls, callOf(observed(span), span.attributes, span.attributes[GEN_AI.runId]?.toString())),
    onEvent: (event) => this.keep(this.events, event),
  };

  constructor() {
    hub.listeners.add(this.listener);
  }

  async view(at?: number): Promise<View> {
    if (at !== undefined) return this.past.view(at);
    return {
      service: serviceName() ?? UNNAMED_SERVICE,
      source: 'live',
      now: real.now(),
      engine: engineFor(telemetrySettings()),
      calls: [...this.calls],
      events: [...this.events],
      caveats: this.overflowed ? [`No more than the latest ${MAX_KEPT} spans and events are kept.`] : [],
    };
  }

  close(): void {
    hub.listeners.delete(this.listener);
    this.past.close();
  }

  private keep<Item>(list: Item[], item: Item): void {
    if (list.push(item) <= MAX_KEPT) return;
    list.splice(0, MAX_KEPT / 10);
    this.overflowed = true;
  }
}
