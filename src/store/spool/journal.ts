import { existsSync, renameSync } from 'node:fs';
import { cacheFile } from '../cache.js';
import { StoreJournal } from '../store-journal.js';
import type { Outbox } from './outbox.js';
import { donePath, openPath, sizeOf } from './spool.js';

/** Writes a run to the spool, and hands it to the uploader when it ends. */
export class SpoolJournal extends StoreJournal {
  /** With `cached`, a copy stays for the caller to read. */
  constructor(
    private readonly outbox: Outbox,
    id: string,
    sampled: boolean,
    private readonly cached: boolean,
  ) {
    super(openPath(outbox.spool, id), id, sampled);
  }

  override close(): void {
    this.outbox.open.delete(this);
    super.close();
  }

  protected override open(): number {
    this.outbox.admit(this);
    return super.open();
  }

  protected override kept(): void {
    // It is gone if it was forgotten while it ran.
    if (!existsSync(this.path)) return;
    const bytes = sizeOf(this.path);
    try {
      if (this.cached) this.readableAt = cacheFile(this.id, this.path);
    } finally {
      renameSync(this.path, donePath(this.path));
      this.outbox.add(bytes);
    }
  }
}
