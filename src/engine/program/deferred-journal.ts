import type { Line } from '../../format/trajectory/run.js';
import type { Journal } from '../record/active-run.js';

/** Holds a run's lines back until it has called a model. A run that never does leaves no file. */
export class DeferredJournal implements Journal {
  /** Called once, before the first write. It must see to it that the run's first line is written. */
  onRelease: (() => void) | undefined;
  private held: Line[] | undefined = [];

  constructor(private readonly journal: Journal) {}

  set amendment(amendment: Journal['amendment']) {
    this.journal.amendment = amendment;
  }

  get released(): boolean {
    return this.held === undefined;
  }

  write(lines: Line[]): void {
    const { held } = this;
    if (!held) {
      this.journal.write(lines);
      return;
    }
    held.push(...lines);
    if (!lines.some((line) => line.type === 'step' && line.role === 'model')) return;
    this.onRelease?.();
    this.held = undefined;
    this.journal.write([...held.filter(({ type }) => type === 'run'), ...held.filter(({ type }) => type !== 'run')]);
  }

  close(): void {
    this.journal.close();
  }
}
