import { appendFileSync, readFileSync } from 'node:fs';
import type { Line } from '../format/trajectory/run.js';
import { FileJournal } from './file-journal.js';

/** Names a file in which `agenttel record` learns of the runs: `+id` when one starts, `-id` if it is dropped. */
export const RECORDED_VARIABLE = 'AGENTTEL_RECORDED_TO';

/** A run on its way to the store. One outside the sample is written all the same, since it may yet fail or be killed. */
export class StoreJournal extends FileJournal {
  private succeeded = false;

  constructor(
    path: string,
    protected readonly id: string,
    private readonly sampled: boolean,
  ) {
    super(path);
  }

  override write(lines: Line[]): void {
    super.write(lines);
    this.succeeded ||= lines.some((line) => line.type === 'end' && line.status === 'success');
  }

  protected override open(): number {
    const descriptor = super.open();
    announce(`+${this.id}`);
    return descriptor;
  }

  protected override isWanted(): boolean {
    return this.sampled || !this.succeeded;
  }

  protected override discard(): void {
    super.discard();
    announce(`-${this.id}`);
  }
}

/** The ids that such a file leaves standing, oldest first. */
export function keptRuns(file: string): string[] {
  const lines = new Set(readFileSync(file, 'utf8').split('\n'));
  const started = [...lines].filter((line) => line.startsWith('+')).map((line) => line.slice(1));
  return started.filter((id) => !lines.has(`-${id}`)).sort();
}

function announce(line: string): void {
  const file = process.env[RECORDED_VARIABLE];
  try {
    if (file) appendFileSync(file, `${line}\n`);
  } catch {
    // The program has outlived the command that started it.
  }
}
