import { resolve } from 'node:path';
import { settings, TRAJECTORIES } from '../config/settings.js';
import { FolderStore } from './folder-store.js';
import { isUrl, parseS3Url } from './location.js';
import { Bucket } from './s3/bucket.js';
import { S3Store } from './s3/store.js';
import { spoolFor } from './spool/spool.js';
import { SpoolStore } from './spool/store.js';
import type { Store } from './store.js';

/** Where new runs go. */
export function configuredStore(): Store {
  const { store = TRAJECTORIES, s3 } = settings();
  return isUrl(store) ? new S3Store(new Bucket(parseS3Url(store), s3)) : new FolderStore(store);
}

/** The project's own folder, unless that is the store itself. */
export function committedBeside(store: Store): FolderStore | undefined {
  return store instanceof FolderStore && store.folder === resolve(TRAJECTORIES)
    ? undefined
    : new FolderStore(TRAJECTORIES);
}

/** The configured store. A bucket's spool comes before it, since a run moves from there to the bucket. */
export function storeWithSpool(): Store[] {
  const store = configuredStore();
  return store instanceof FolderStore ? [store] : [new SpoolStore(spoolFor(store.name, settings()).folder), store];
}

/** Where runs are looked up, in order. */
export function lookupStores(): Store[] {
  const committed = committedBeside(configuredStore());
  return [...(committed ? [committed] : []), ...storeWithSpool()];
}
