import type { Line, OrderEvent, Read, ReadKind, ReadValue } from '../../format/trajectory/run.js';

const MAX_READS = 200_000;
const MAX_REPEATS = 1_000_000;

/** The order in which outside events reached the agent, and what it read from clocks and dice between them. */
export class OrderLog {
  /** How many events the agent has been given. */
  turn = 0;
  overflowed = false;
  /** The UUIDs that the agent has drawn. */
  readonly uuids = new Set<ReadValue>();
  private events: OrderEvent[] = [];
  private reads: Read[] = [];
  private stored = 0;

  event(source: string, ms: number): void {
    this.turn++;
    const last = this.events.at(-1);
    if (last?.[0] === source && source.startsWith('s') && (last[2] ?? 1) < MAX_REPEATS) last[2] = (last[2] ?? 1) + 1;
    else this.events.push([source, ms]);
  }

  read(kind: ReadKind, caller: string, value: ReadValue): void {
    // Timers are numbered by their place in this list, so none may be left out.
    if (this.stored >= MAX_READS && kind !== 'timer') {
      this.overflowed = true;
      return;
    }
    if (kind === 'uuid') this.uuids.add(value);
    const read = this.reads.at(-1);
    if (read?.[0] !== this.turn || read[1] !== kind || read[2] !== caller) {
      this.reads.push([this.turn, kind, caller, value]);
    } else {
      const last = read.at(-1);
      if (Array.isArray(last) && last[0] === value && last[1] < MAX_REPEATS) {
        last[1]++;
        return;
      }
      if (last === value) read[read.length - 1] = [value, 2];
      else read.push(value);
    }
    this.stored++;
  }

  /** A secret that was picked one character at a time could be spelled out again from the draws. */
  forgetDrawsFor(secret: string): void {
    const spellsIt = ([, kind, , ...values]: Read): boolean => {
      const draws = values.reduce<number>((sum, value) => sum + (Array.isArray(value) ? value[1] : 1), 0);
      return kind === 'integer' && draws >= Math.max(secret.length / 2, 4);
    };
    this.reads = this.reads.filter((read) => !spellsIt(read));
  }

  /** What was noted since the last call. */
  take(): Line[] {
    const { events, reads } = this;
    if (events.length + reads.length === 0) return [];
    this.events = [];
    this.reads = [];
    return [{ type: 'order', events, reads }];
  }
}
