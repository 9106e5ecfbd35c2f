import type { Read, ReadKind, ReadValue } from '../../format/trajectory/run.js';

type Asked = { subject: string; turn: number; caller: string };
type Entry = Asked & { value: ReadValue; left: number; lendable: number; id: number };
type Lanes = (asked: Asked) => Lane | undefined;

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
  private readonly all = new Lane();
  private readonly own: Lanes;
  private readonly ofTurn: Lanes;
  private readonly ofCaller: Lanes;
  private readonly onlyApp: boolean;
  private unbundled = false;

  constructor(reads: Read[]) {
    this.onlyApp = reads.every(([, , caller]) => caller.split(' ')[0] === 'app');
    const { entries } = this.all;
    let timers = 0;
    for (const [turn, kind, caller, ...values] of reads) {
      for (const item of values) {
        const [value, count] = Array.isArray(item) ? item : [item, 1];
        const id = timers + 1;
        if (kind === 'timer') timers += count;
        const subject = kind === 'timer' ? `timer ${value}` : kind;
        entries.push({ subject, turn, caller, value, left: count, lendable: count, id });
      }
    }
    this.own = lanesBy(entries, ({ subject, turn, caller }) => `${subject} ${turn} ${caller}`);
    this.ofTurn = lanesBy(entries, ({ subject, turn }) => `${subject} ${turn}`);
    this.ofCaller = lanesBy(entries, ({ subject, caller }) => `${subject} ${caller}`);
  }

  value(kind: ReadKind, caller: string, turn: number, notBefore = Number.NEGATIVE_INFINITY): ReadValue | undefined {
    // A minified bundle keeps no name by which to know a package's dice, so they are handed out in order.
    const bundled = kind === 'random' && this.onlyApp && !caller.startsWith('app');
    this.unbundled ||= bundled;
    const asked = { subject: kind, turn, caller };
    const own = kind === 'random' && this.unbundled ? this.own(asked)?.first('lendable') : this.nextOwn(asked);
    if (own && this.unbundled) own.lendable--;
    if (own) own.left--;
    const entry =
      own ??
      this.ofTurn(asked)?.first(
        'lendable',
        (other) => areRelated(other.caller, caller) || (bundled && other.caller.split(' ')[0] === 'app'),
      ) ??
      this.ofCaller(asked)?.first('lendable', ({ value }) => !(Number(value) < notBefore));
    if (entry) entry.lendable = Math.min(entry.left, entry.lendable - Number(!own));
    return entry?.value;
  }

  /** The id of the recorded timer that this one is. */
  timer(caller: string, delay: number, turn: number): string | undefined {
    const asked = { subject: `timer ${delay}`, turn, caller };
    const entry = this.nextOwn(asked) ?? this.ofTurn(asked)?.first('left') ?? this.ofCaller(asked)?.first('left');
    if (!entry) return undefined;
    entry.left--;
    return `t${entry.id++}`;
  }

  private nextOwn(asked: Asked): Entry | undefined {
    const next = this.all.first('left');
    const isAsked = next?.turn === asked.turn && next.subject === asked.subject && next.caller === asked.caller;
    return isAsked ? next : this.own(asked)?.first('left');
  }
}

/** They are sorted out on first use, since a faithful replay takes its reads in order. */
function lanesBy(entries: Entry[], keyOf: (asked: Asked) => string): Lanes {
  let lanes: Map<string, Lane> | undefined;
  return (asked) => {
    if (!lanes) {
      lanes = new Map();
      for (const entry of entries) {
        const key = keyOf(entry);
        const lane = lanes.get(key) ?? new Lane();
        lanes.set(key, lane);
        lane.entries.push(entry);
      }
    }
    return lanes.get(keyOf(asked));
  };
}

/** In the same package, or of the same name where one side was bundled into the app. */
function areRelated(a: string, b: string): boolean {
  const [[owner, name], [otherOwner, otherName]] = [a.split(' '), b.split(' ')];
  return (
    owner === otherOwner || (name !== undefined && name === otherName && (owner === 'app' || otherOwner === 'app'))
  );
}
