import { hasMethods, hide } from '../../../format/values/members.js';
import { type Hook, observable, type Release, shadow, shadowAll, together } from './shadow.js';
import type { Read, Watcher } from './watcher.js';

export function observeIterator(iterator: object, watcher: Pick<Watcher, 'next' | 'cancel'>, atOnce = false): Release {
  // A generator may catch what is thrown into it and go on, so that is a read like any other.
  const read: Hook = (original, args) => watcher.next((async () => original(...args)) as Read); // By the protocol.
  return shadowAll(iterator, {
    next: read,
    throw: read,
    return: (original, args) =>
      watcher.cancel(async () => original(...args), atOnce).then((result) => result ?? { done: true, value: args[0] }),
  });
}

/** Follows the first iteration of something that makes an iterator for each. */
export function observeIterable(iterable: object, watcher: Watcher): Release {
  const releases: Release[] = [];
  const iterate: Hook = (original, args) => {
    if (releases.length > 1 || watcher.caller() === 'other') return original(...args);
    const iterator = observable<object>(Object(watcher.source(() => original(...args))));
    // Without one, nothing would tell that the reader has left its loop.
    if (!hasMethods(iterator, 'return')) hide(iterator, 'return', async (value: unknown) => ({ done: true, value }));
    releases.push(observeIterator(iterator, watcher));
    return iterator;
  };
  releases.push(shadow(iterable, Symbol.asyncIterator, iterate));
  return () => together(releases)();
}
