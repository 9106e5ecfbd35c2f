import { closeSync, mkdirSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Line } from '../format/trajectory/run.js';
import { serialise } from '../format/trajectory/writer.js';
import { outside } from '../platform/context.js';
import { messageOf } from '../platform/errors.js';
import { SEE_LIMITS } from '../platform/limits.js';
import { shared } from '../platform/shared.js';
import { warnOnce } from '../platform/warn.js';
import { type Amendment, amendFile } from './amend.js';
import { BoundedWriter, nameOfLine } from './run-text.js';

/** Closed at exit, since a run that the process leaves unfinished may hold a secret that became known late. */
const unclosed = (): Set<FileJournal> =>
  shared('unclosed-journals', () => {
    const journals = new Set<FileJournal>();
    process.on('exit', () => {
      for (const journal of journals) outside(() => journal.close());
    });
    return journals;
  });

/**
 * Appends a run's lines to its file. Writes are synchronous, so a step is on disk before the agent acts on it.
 * After a fault, or at a limit, nothing more is written, which leaves a readable run with status `incomplete`.
 */
export class FileJournal {
  fault: unknown;
  /** Where the run can be read once it has ended. */
  readableAt: string;
  amendment: (() => Amendment | undefined) | undefined;
  private writer: BoundedWriter | undefined = new BoundedWriter();
  private descriptor: number | undefined;
  private started = false;

  constructor(readonly path: string) {
    this.readableAt = path;
  }

  write(lines: Line[]): void {
    const { writer } = this;
    if (!writer) return;
    try {
      this.descriptor ??= this.open();
      const { text, cut } = textOf(lines, writer);
      writeFileSync(this.descriptor, text);
      this.started = true;
      if (cut === undefined) return;
      warnOnce('limit', `${this.path}: ${cut} The agent goes on; its run stays incomplete.`);
      this.close();
    } catch (error) {
      this.fail(error);
    }
  }

  close(): void {
    const { descriptor } = this;
    this.writer = undefined;
    this.descriptor = undefined;
    if (descriptor === undefined) return;
    unclosed().delete(this);
    try {
      closeSync(descriptor);
      // A file with no whole first line is no run, and would only be reported as damaged.
      if (this.started && this.isWanted()) this.keep();
      else this.discard();
    } catch (error) {
      this.fail(error);
    }
  }

  protected open(): number {
    mkdirSync(dirname(this.path), { recursive: true });
    const descriptor = openSync(this.path, 'wx');
    unclosed().add(this);
    return descriptor;
  }

  protected isWanted(): boolean {
    return true;
  }

  /** Called once, when the file is final. */
  protected kept(): void {}

  protected discard(): void {
    rmSync(this.path, { force: true });
  }

  private keep(): void {
    const amendment = this.amendment?.();
    if (amendment) amendFile(this.path, amendment);
    this.kept();
  }

  private fail(error: unknown): void {
    this.fault ??= error;
    const outcome = this.started ? 'stays incomplete' : 'is not recorded';
    warnOnce('store', `Cannot write ${this.path}: ${messageOf(error)}. The agent goes on; its run ${outcome}.`);
    this.close();
  }
}

/** The text of the lines up to the first that a reader would refuse. A notice, `cut`, takes its place. */
function textOf(lines: Line[], writer: BoundedWriter): { text: string; cut?: string } {
  let text = '';
  for (const line of lines) {
    try {
      text += writer.text(line);
    } catch (error) {
      // V8 throws this class too, for a text that is too long or too deep to make at all.
      if (!(error instanceof RangeError)) throw error;
      const cut = `The recording stops before ${nameOfLine(line)}: ${error.message}. ${SEE_LIMITS}`;
      const header = line.type === 'run' ? [{ ...line, input: [], tags: [], resource: undefined }] : [];
      return { text: text + serialise([...header, { type: 'notice', kind: 'cut_off', message: cut }]), cut };
    }
  }
  return { text };
}
