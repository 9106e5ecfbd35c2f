import type { ReadKind, ReadValue } from '../../format/trajectory/run.js';

/** A clock read beyond the recorded ones moves time on a little, so that a busy wait ends. */
const TICK_MS = 0.05;

/** `write` gives a time, in the clock's own unit, as a run stores it. */
type Unit = { perMs: number; isWallClock: boolean; write(time: number): ReadValue };

const nanoseconds = (time: number): string => String(BigInt(Math.round(time)));

const UNITS: Partial<Record<ReadKind, Unit>> = {
  date: { perMs: 1, isWallClock: true, write: Math.floor },
  performance: { perMs: 1, isWallClock: false, write: (time) => time },
  instant: { perMs: 1e6, isWallClock: true, write: nanoseconds },
  hrtime: { perMs: 1e6, isWallClock: false, write: nanoseconds },
};

/** The clocks of a replay. Each gives its recorded readings, and where those run out goes on from the last. */
export class VirtualClocks {
  private readonly latest = new Map<ReadKind, { time: number; at: number }>();

  constructor(private readonly startedAt: number) {}

  /** `now` is the replay's own time. A kind that is no clock gets only what was recorded. */
  read(kind: ReadKind, now: number, recorded: (notBefore?: number) => ReadValue | undefined): ReadValue | undefined {
    const unit = UNITS[kind];
    if (!unit) return recorded();
    const { time, at } = this.latest.get(kind) ?? { time: unit.isWallClock ? this.startedAt * unit.perMs : 0, at: 0 };
    const stored = recorded(Math.floor(time));
    const next = Number.isFinite(Number(stored)) ? Number(stored) : time + (now - at + TICK_MS) * unit.perMs;
    this.latest.set(kind, { time: next, at: now });
    // As text it has digits that a number lacks.
    return typeof stored === 'string' && unit.perMs > 1 && /^\d+$/.test(stored) ? stored : unit.write(next);
  }
}
