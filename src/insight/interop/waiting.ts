import { sha256 } from '../../format/trajectory/digest.js';
import { AgenttelError } from '../../platform/errors.js';
import { memoryRoom } from '../../platform/limits.js';
import type { Format } from './formats/format.js';
import type { Found, Origin } from './gather.js';
import { checkRoom, type Load, NO_LOAD, shareOf, sumOf } from './load.js';

export type Group = Origin & { format: Format; values: unknown[] };
export type Taken = Extract<Found, { kind: 'piece' }>;

/**
 * The pieces that wait for the rest of their run. Past `budget` characters, or half of the heap's room, they are let go
 * and read again in rounds, a share of the runs each time: they are not yet redacted, so no temporary file may hold them.
 */
export class Waiting {
  private readonly groups = new Map<string, Group>();
  private readonly loads = new Map<string, Load>();
  private readonly refused = new Set<string>();
  private total = NO_LOAD;
  private letGo = false;

  constructor(
    private readonly budget: number,
    private readonly canReadAgain: boolean,
  ) {}

  /** How many more times the files must be read. */
  get rounds(): number {
    return this.letGo ? Math.max(this.shares(), 1) : 0;
  }

  /** In the first reading. Throws `OverLimit`, once, for a group that would not fit in memory even alone. */
  add(found: Taken): void {
    const key = keyOf(found);
    if (this.refused.has(key)) return;
    const load = sumOf(found.load, this.loads.get(key));
    this.loads.set(key, load);
    this.total = sumOf(this.total, found.load);
    try {
      checkRoom(load);
    } catch (error) {
      this.refused.add(key);
      this.groups.delete(key);
      this.total = sumOf(this.total, shareOf(load, -1));
      throw error;
    }
    this.letGo ||= this.isFull();
    if (this.letGo) this.groups.clear();
    else this.keep(found);
  }

  addInRound(found: Taken, round: number): void {
    const key = keyOf(found);
    if (!this.refused.has(key) && Number.parseInt(sha256(key).slice(0, 8), 16) % this.rounds === round)
      this.keep(found);
  }

  *drain(): Generator<Group> {
    for (const [key, group] of this.groups) {
      this.groups.delete(key);
      yield group;
    }
  }

  private isFull(): boolean {
    if (this.canReadAgain) return this.shares() > 1;
    if (this.total.weight <= memoryRoom()) return false;
    const cause =
      'The records that wait for the rest of their run do not fit in memory, and a pipe cannot be read twice.';
    throw new AgenttelError('BAD_IMPORT', `${cause} Save the input to a file, and import that.`);
  }

  private shares(): number {
    return Math.ceil(Math.max(this.total.size / this.budget, this.total.weight / (memoryRoom() / 2)));
  }

  private keep(found: Taken): void {
    const { format, piece, source, place } = found;
    const key = keyOf(found);
    if (!this.groups.get(key)?.values.push(piece.value))
      this.groups.set(key, { format, source, place, values: [piece.value] });
  }
}

function keyOf({ format, piece }: Taken): string {
  return `${format.name} ${piece.group}`;
}
