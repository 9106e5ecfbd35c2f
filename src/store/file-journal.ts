import { closeSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '../errors.js';
import type { Line } from '../trajectory/run.js';
import { LineWriter } from '../trajectory/writer.js';
import { warnOnce } from '../warn.js';

/**
 * Appends a run's lines to its file. Writes are synchronous, so a step is on disk before the agent acts on it.
 * After a fault nothing more is written, which leaves a readable run with status `incomplete`.
 */
export class FileJournal {
  fault: unknown;
  /** Where the run can be read once it has ended. */
  readableAt: string;
  private writer: LineWriter | undefined = new LineWriter();
  private descriptor: number | undefined;
  private made = false;

  constructor(readonly path: string) {
    this.readableAt = path;
  }

  write(lines: Line[]): void {
    const { writer } = this;
    if (!writer) return;
    try {
      this.descriptor ??= this.open();
      this.made = true;
      writeFileSync(this.descriptor, lines.map((line) => writer.text(line)).join(''));
    } catch (error) {
      this.fail(error);
    }
  }

  close(): void {
    const { descriptor } = this;
    this.writer = undefined;
    this.descriptor = undefined;
    if (descriptor === undefined) return;
    try {
      closeSync(descriptor);
      this.closed();
    } catch (error) {
      this.fail(error);
    }
  }

  protected open(): number {
    mkdirSync(dirname(this.path), { recursive: true });
    return openSync(this.path, 'wx');
  }

  /** Called once, and only if the file was made. */
  protected closed(): void {}

  private fail(error: unknown): void {
    this.fault ??= error;
    const outcome = this.made ? 'stays incomplete' : 'is not recorded';
    warnOnce('store', `Cannot write ${this.path}: ${messageOf(error)}. The agent goes on; its run ${outcome}.`);
    this.close();
  }
}
