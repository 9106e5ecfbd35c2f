import { FolderStore } from '../folder-store.js';
import { donePath } from './spool.js';

/** The runs that wait in a spool. Their files come and go while it is read. */
export class SpoolStore extends FolderStore {
  /** The run may have ended since it was listed. */
  protected override async remove(path: string): Promise<void> {
    await super.remove(path);
    await super.remove(donePath(path));
  }
}
