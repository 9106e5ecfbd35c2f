import type { OrderEvent } from '../../format/trajectory/run.js';

export type Event = { source: string; ms: number; turn: number; left: number; count: number };

/** The recorded events, and how far a replay has come through them. */
export class RecordedOrder {
  /** The recorded turn that the agent is in. */
  turn = 0;
  private readonly events: Event[];
  private readonly bySource = new Map<string, { events: Event[]; at: number }>();
  private at = 0;

  constructor(events: OrderEvent[]) {
    let turn = 0;
    this.events = events.map(([source, ms, count = 1]) => {
      const event = { source, ms, turn, left: count, count };
      turn += count;
      const own = this.bySource.get(source) ?? { events: [], at: 0 };
      this.bySource.set(source, own);
      own.events.push(event);
      return event;
    });
  }

  count(source: string): number {
    return this.bySource.get(source)?.events.reduce((total, event) => total + event.count, 0) ?? 0;
  }

  /** The first event that is neither delivered nor given up. */
  expected(isGone: (source: string) => boolean): Event | undefined {
    for (let event = this.events[this.at]; event; event = this.events[++this.at]) {
      if (event.left > 0 && event.turn + event.count > this.turn && !isGone(event.source)) return event;
    }
    return undefined;
  }

  nextOf(source: string | undefined): Event | undefined {
    const own = source === undefined ? undefined : this.bySource.get(source);
    while (own && own.events[own.at]?.left === 0) own.at++;
    return own?.events[own.at];
  }

  /** Takes one delivery of the event, and gives up on any before it. Says whether it comes late. */
  take(event: Event): boolean {
    event.left--;
    const turn = event.turn + event.count - event.left;
    const late = turn <= this.turn;
    this.turn = Math.max(this.turn, turn);
    return late;
  }
}
