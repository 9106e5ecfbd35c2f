import { resolve } from 'node:path';
import { settings, TRAJECTORIES } from '../config/settings.js';
import { FolderStore } from './folder-store.js';
import { isUrl, parseS3Url } from './location.js';
import { Bucket } from './s3/bucket.js';
import { S3Store } from './s3/store.js';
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
