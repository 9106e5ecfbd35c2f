import type { Read, ReadKind, ReadValue } from '../trajectory/run.js';

type Entry = { turn: number; caller: string; value: ReadValue; left: number; lendable: number; id: number };

/** Entries in order, with a pointer past those that are used up. */
class Lane {
  readonly entries: Entry[] = [];
  private readonly starts = { left: 0, lendable: 0 };

  first(stock: 'left' | 'lendable', fits: (entry: Entry) => boolean = () => true): Entry | undefined {
    const { entries, starts } = this;
    while (entries[starts[stock]]?.[stock] === 0) starts[stock]++;
    for (let index = starts[stock]; index < entries.length; index++) {
      const entry = entries[index];
      if (entry && entry[stock] > 0 && fits(entry)) return entry;
    }
    return undefined;
  }
}

/**
 * The recorded reads of clocks and dice, and the timers that were set. A caller gets its own back, turn by turn, so
 * a logger that only one machine has takes nothing from the agent. A caller that the recording does not know may
 * have been renamed or bundled: it borrows, which leaves the value for its owner too.
 */
export class Reads {
  private readonly lanes = new Map<string, Lane>();

  private readonly onlyApp: boolean;
  private unbundled = false;

  constructor(reads: Read[]) {
    this.onlyApp = reads.every(([, , caller]) => caller.split(' ')[0] === 'app');
    let timers = 0;
    for (const [turn, kind, caller, ...values] of reads) {
      for (const item of values) {
        const [value, count] = Array.isArray(item) ? item : [item, 1];
        const id = timers + 1;
        if (kind === 'timer') timers += count;
        const entry = { turn, caller, value, left: count, lendable: count, id };
        const subject = kind === 'timer' ? `timer ${value}` : kind;
        for (const key of [`${subject} ${turn} ${caller}`, `${subject} ${turn}`, `${subject} by ${caller}`])
          this.lane(key).entries.push(entry);
      }
    }
  }

  value(kind: ReadKind, caller: string, turn: number, notBefore = Number.NEGATIVE_INFINITY): ReadValue | undefined {
    // A minified bundle keeps no name by which to know a package's dice, so they are handed out in order.
    const bundled = kind === 'random' && this.onlyApp && !caller.startsWith('app');
    this.unbundled ||= bundled;
    const own = this.lanes
      .get(`${kind} ${turn} ${caller}`)
      ?.first(kind === 'random' && this.unbundled ? 'lendable' : 'left');
    if (own && this.unbundled) own.lendable--;
    if (own) own.left--;
    const entry =
      own ??
      this.lanes
        .get(`${kind} ${turn}`)
        ?.first(
          'lendable',
          (other) => areRelated(other.caller, caller) || (bundled && other.caller.split(' ')[0] === 'app'),
        ) ??
      this.lanes.get(`${kind} by ${caller}`)?.first('lendable', ({ value }) => !(Number(value) < notBefore));
    if (entry) entry.lendable = Math.min(entry.left, entry.lendable - Number(!own));
    return entry?.value;
  }

  /** The id of the recorded timer that this one is. */
  timer(caller: string, delay: number, turn: number): string | undefined {
    const entry = [`${turn} ${caller}`, `${turn}`, `by ${caller}`]
      .map((key) => this.lanes.get(`timer ${delay} ${key}`)?.first('left'))
      .find(Boolean);
    if (!entry) return undefined;
    entry.left--;
    return `t${entry.id++}`;
  }

  private lane(key: string): Lane {
    const lane = this.lanes.get(key) ?? new Lane();
    this.lanes.set(key, lane);
    return lane;
  }
}

/** In the same package, or of the same name where one side was bundled into the app. */
function areRelated(a: string, b: string): boolean {
  const [[owner, name], [otherOwner, otherName]] = [a.split(' '), b.split(' ')];
  return (
    owner === otherOwner || (name !== undefined && name === otherName && (owner === 'app' || otherOwner === 'app'))
  );
}
