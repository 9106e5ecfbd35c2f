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
  private writer: LineWriter | undefined = new LineWriter();
  private descriptor: number | undefined;

  constructor(readonly path: string) {}

  write(lines: Line[]): void {
    const { writer } = this;
    if (!writer) return;
    try {
      if (this.descriptor === undefined) {
        mkdirSync(dirname(this.path), { recursive: true });
        this.descriptor = openSync(this.path, 'wx');
      }
      writeFileSync(this.descriptor, lines.map((line) => writer.text(line)).join(''));
    } catch (error) {
      this.fail(error);
    }
  }

  close(): void {
    const { descriptor } = this;
    this.writer = undefined;
    this.descriptor = undefined;
    try {
      if (descriptor !== undefined) closeSync(descriptor);
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    this.fault ??= error;
    warnOnce('store', `Cannot write ${this.path}: ${messageOf(error)}. The agent goes on; its run stays incomplete.`);
    this.close();
  }
}
