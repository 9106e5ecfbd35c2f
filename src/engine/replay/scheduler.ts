import { activeReplay, type Sealable, sealedFor } from '../../platform/context.js';
import { real } from '../../platform/real.js';
import type { Source, Timer } from '../record/world.js';
import type { Event, RecordedOrder } from './recorded-order.js';

const POLL_MS = 2;

/**
 * How long to wait, in idle milliseconds, before each departure from the recording. The agent may only be busy with
 * work that is not recorded, such as loading a module. Once it has diverged, there is little left to wait for.
 */
const PATIENCE = {
  faithful: { newTimer: 100, absentTimer: 100, absentStep: 500, noEnding: 3000, stall: 10_000 },
  diverged: { newTimer: 0, absentTimer: 0, absentStep: 4, noEnding: 20, stall: 1500 },
};
const DIGEST_MS = 6;
/** Timers fired in a row with nothing else happening, after which the agent is taken to be polling in vain. */
const MAX_IDLE_FIRINGS = 1000;

const MAX_LEFTOVERS = 20;
/** For a request that a timer has started to reach us. */
const LINGER_MS = 6;

type Armed = { fire(): void; due: number };
type Lingering = { until: number; fired: Set<Timer>; done(): void };
type Move = { wait: number; play(): void };

/** `live` gives the calls in flight that a what-if replay makes for real. */
type Listener = { late(source: Source): void; live(): Source[]; stalled?(): void };

/** Releases events in the recorded order, on a virtual clock, and finds a way on when that order cannot be kept. */
export class Scheduler {
  now = 0;
  diverged = false;
  private readonly waiting = new Map<Source, { deliveries: (() => void)[]; at: number }>();
  private readonly timers = new Map<Timer, Armed>();
  private readonly starved = new Map<Source, () => void>();
  private readonly claimed = new Map<string, Source>();
  private last: Source | undefined;
  private idle = 0;
  private polls = 0;
  private idleFirings = 0;
  private sawNewTimer = false;
  private scheduled = false;
  private poll: NodeJS.Timeout | undefined;
  private closed = false;
  private liveSince: number | undefined;
  private lingering: Lingering | undefined;
  private replay: Sealable | undefined;

  constructor(
    private readonly order: RecordedOrder,
    private readonly listener: Listener,
  ) {
    this.wake();
  }

  post(source: Source, deliver: () => void): void {
    const queue = this.waiting.get(source) ?? { deliveries: [], at: 0 };
    queue.deliveries.push(deliver);
    this.waiting.set(source, queue);
    this.heardFrom(source);
  }

  arm(timer: Timer, fire: () => void): void {
    this.timers.set(timer, { fire, due: this.now + timer.delay });
    this.heardFrom(timer);
  }

  starve(source: Source, fail: () => void): void {
    this.starved.set(source, fail);
    this.heardFrom(source);
  }

  /** After the agent's end, fires the app's own timers once each, so that the calls which they make are seen. */
  linger(withinMs: number, done: () => void): void {
    this.lingering = { until: this.now + withinMs, fired: new Set(), done };
    if (this.nextLeftover()) this.wake();
    else done();
  }

  close(): void {
    this.closed = true;
    real.clearTimeout(this.poll);
  }

  private heardFrom(source: Source): void {
    this.replay ??= activeReplay();
    if (source.recorded !== undefined) this.claimed.set(source.recorded, source);
    this.wake();
  }

  private wake(): void {
    this.idle = this.polls = 0;
    if (this.scheduled || this.closed) return;
    this.scheduled = true;
    real.clearTimeout(this.poll);
    real.setImmediate(this.sealedTick);
  }

  /** Whoever woke us, be it a live request or the caller of `replay()`, what an event sets off is sealed. */
  private readonly sealedTick = (): void => sealedFor(this.replay, () => this.tick());

  private tick(): void {
    this.scheduled = false;
    const live = this.closed || this.lingering ? [] : this.listener.live();
    const time = real.monotonic();
    this.now += time - (this.liveSince ?? time);
    this.liveSince = live.length > 0 ? time : undefined;
    if (live.length > 0) this.idle = 0;
    const move = this.closed ? undefined : live.length > 0 ? this.chooseBeside(live) : this.choose();
    if (!move) return;
    if (this.idle >= move.wait) {
      // First, so that the replay goes on even if the agent's callback throws.
      this.wake();
      move.play();
      return;
    }
    // Counted in polls, not by the clock, so that time at a breakpoint or on the CPU is not idle time.
    const reading = this.polls++ < 5000 && process.getActiveResourcesInfo().some((name) => name.startsWith('FSReq'));
    if (!reading) this.idle += POLL_MS;
    this.poll = real.setTimeout(this.sealedTick, POLL_MS);
  }

  private nextLeftover(): Timer | undefined {
    const { lingering } = this;
    if (!lingering || lingering.fired.size >= MAX_LEFTOVERS) return undefined;
    const next = this.earliestTimer((timer) => isLeftByApp(timer) && !lingering.fired.has(timer));
    return next && next.due <= lingering.until ? next.timer : undefined;
  }

  private chooseAfterEnd({ fired, done }: Lingering): Move {
    const timer = this.nextLeftover();
    if (!timer) return { wait: LINGER_MS, play: done };
    const play = (): void => {
      fired.add(timer);
      try {
        this.fire(timer);
      } catch {
        // The run has its outcome already, and this error is no part of it.
      }
    };
    return { wait: 0, play };
  }

  private choose(): Move | undefined {
    if (this.lingering) return this.chooseAfterEnd(this.lingering);
    const patience = this.diverged ? PATIENCE.diverged : PATIENCE.faithful;
    const ready = this.earliestReady();
    if (ready && !ready.event) return { wait: 0, play: () => this.deliver(ready.source) };

    // A timer that the recording does not have may yet call a tool, so the end waits for it.
    const leftover =
      ready?.source.id === 'end'
        ? this.earliestTimer((timer) => timer.recorded === undefined && !timer.repeats && isLeftByApp(timer))
        : undefined;
    if (leftover && this.idleFirings < MAX_LEFTOVERS)
      return { wait: 0, play: () => this.fireUnrecorded(leftover.timer) };

    const expected = this.order.expected((id) => this.claimed.get(id)?.closed ?? false);
    const onTime = ready?.event !== undefined && (!expected || ready.event.turn <= expected.turn);
    const fresh = this.earliestTimer(
      (timer) => timer.recorded === undefined && (ready !== undefined || timer.referenced()),
    );
    const polling = this.idleFirings >= MAX_IDLE_FIRINGS;
    if (fresh && !polling && fresh.due <= (ready?.event?.ms ?? Number.POSITIVE_INFINITY)) {
      const wait = onTime || this.sawNewTimer ? 0 : Math.min(fresh.timer.delay, patience.newTimer);
      return { wait, play: () => this.fireUnrecorded(fresh.timer) };
    }
    if (!ready) return this.wayOut(patience);

    const digesting = this.last?.slowToDigest && this.last !== ready.source ? DIGEST_MS : 0;
    if (onTime) return { wait: digesting, play: () => this.deliver(ready.source, ready.event) };
    const forTimer = expected?.source.startsWith('t') && !this.diverged;
    const ending = [...this.waiting.keys()].some(({ id }) => id === 'end');
    const play = (): void => {
      this.diverged ||= !forTimer;
      this.deliver(ready.source, ready.event);
    };
    return { wait: ending ? 0 : forTimer ? patience.absentTimer : patience.absentStep, play };
  }

  /** While a live call is in flight, the clock is real, and what was recorded after the call waits for it. */
  private chooseBeside(live: Source[]): Move {
    const ready = this.earliestReady();
    const isBehind =
      !this.diverged &&
      live.some((source) => {
        const own = this.waiting.has(source) ? undefined : this.order.nextOf(source.recorded);
        return own && ready?.event && own.turn < ready.event.turn;
      });
    if (ready && !isBehind && this.waiting.has(ready.source))
      return { wait: 0, play: () => this.deliver(ready.source, ready.event) };
    const next = this.earliestTimer(() => true);
    const play = (): void => next && this.deliver(next.timer, this.order.nextOf(next.timer.recorded));
    return { wait: next && next.due <= this.now ? 0 : Number.POSITIVE_INFINITY, play };
  }

  /** Nothing recorded is left for what the agent is waiting on. */
  private wayOut({ noEnding, stall }: (typeof PATIENCE)['faithful']): Move | undefined {
    for (const [source, fail] of this.starved) {
      if (source.closed) continue;
      const play = (): void => {
        this.diverged = true;
        this.starved.delete(source);
        fail();
      };
      return { wait: noEnding, play };
    }
    const any = this.earliestTimer((timer) => this.listener.stalled !== undefined || timer.referenced());
    if (any && this.idleFirings < MAX_IDLE_FIRINGS) {
      const play = (): void => {
        this.diverged = true;
        this.fireUnrecorded(any.timer);
      };
      return { wait: this.idleFirings > 0 ? 0 : Math.min(any.timer.delay, noEnding), play };
    }
    if (any && !this.listener.stalled)
      return { wait: Math.min(any.timer.delay, noEnding), play: () => this.fireUnrecorded(any.timer) };
    return this.listener.stalled && { wait: stall, play: this.listener.stalled };
  }

  /** The source whose next event comes first in the recording. One that has no place there goes before all. */
  private earliestReady(): { source: Source; event?: Event } | undefined {
    let best: { source: Source; event: Event } | undefined;
    for (const sources of [this.waiting, this.timers] as Map<Source, unknown>[]) {
      for (const source of sources.keys()) {
        const event = this.order.nextOf(source.recorded);
        if (source.closed) sources.delete(source);
        else if (!event && sources === this.waiting) return { source };
        else if (event && (!best || event.turn < best.event.turn)) best = { source, event };
      }
    }
    return best;
  }

  private earliestTimer(fits: (timer: Timer) => boolean): { timer: Timer; due: number } | undefined {
    let best: { timer: Timer; due: number } | undefined;
    for (const [timer, { due }] of this.timers)
      if (!timer.closed && fits(timer) && (!best || due < best.due)) best = { timer, due };
    return best;
  }

  private deliver(source: Source, event?: Event): void {
    this.idleFirings = 0;
    this.last = source;
    if (event) {
      this.now = Math.max(this.now, event.ms);
      if (this.order.take(event)) this.listener.late(source);
    }
    const queue = this.waiting.get(source);
    if (!queue) {
      this.fire(source as Timer); // A source is in one map or the other.
      return;
    }
    const deliver = queue.deliveries[queue.at++];
    if (queue.at === queue.deliveries.length) this.waiting.delete(source);
    deliver?.();
  }

  private fireUnrecorded(timer: Timer): void {
    this.sawNewTimer = true;
    this.idleFirings++;
    this.now = Math.max(this.now, this.timers.get(timer)?.due ?? 0);
    this.fire(timer);
  }

  private fire(timer: Timer): void {
    const armed = this.timers.get(timer);
    if (armed && timer.repeats) armed.due = this.now + timer.delay;
    else this.timers.delete(timer);
    armed?.fire();
  }
}

/** The app's own code set it, and lets it keep the process alive. */
function isLeftByApp(timer: Timer): boolean {
  return timer.referenced() && timer.caller.split(' ')[0] === 'app';
}
