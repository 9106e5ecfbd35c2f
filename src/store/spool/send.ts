import { readFile, rm } from 'node:fs/promises';
import { isAgenttelError, messageOf } from '../../platform/errors.js';
import { eachAtOnce } from '../at-once.js';
import { entryOf } from '../entry.js';
import { Bucket } from '../s3/bucket.js';
import { httpStatus } from '../s3/failure.js';
import { S3Store } from '../s3/store.js';
import { readDamaged } from '../summary.js';
import { isAlive, ownName } from './owner.js';
import { type Spool, sizeOf, spooledIn } from './spool.js';

export type Sent = { run_id: string; path: string };

/** `busy` counts the files of other live processes. `failure` is why the store took no more; `problems` are single runs. */
export type Outcome = { sent: Sent[]; unsent: number; busy: number; failure?: string; problems: string[] };

/** `all` also takes the finished runs of other live processes, which would otherwise be left to them. */
export type Sending = { all?: boolean; onSent?: (sent: number, total: number) => void };

/** Uploads what is ready in the spool. A file is deleted only once the bucket has acknowledged it. */
export async function sendSpool(spool: Spool, { all = false, onSent }: Sending = {}): Promise<Outcome> {
  const store = new S3Store(new Bucket(spool.location, spool.s3));
  const files = spooledIn(spool.folder);
  const ready = files.filter(
    ({ path, owner, open }) => (!open && (all || owner === ownName())) || !isAlive(owner, path),
  );
  const busy = files.filter(isForeign).length - ready.filter(isForeign).length;
  const outcome: Outcome = { sent: [], unsent: ready.length, busy, problems: [] };
  try {
    await eachAtOnce(ready, async ({ path }) => {
      try {
        const sent = await sendFile(store, path);
        outcome.unsent--;
        if (sent) outcome.sent.push(sent);
        onSent?.(outcome.sent.length, ready.length);
      } catch (error) {
        if (!concernsOneRun(error)) throw error;
        outcome.problems.push(`${path} was not sent. ${messageOf(error)}`);
      }
    });
  } catch (error) {
    outcome.failure = messageOf(error);
  }
  return outcome;
}

function isForeign({ owner }: { owner: string }): boolean {
  return owner !== ownName();
}

/** `undefined` for a file that another process has just sent, or whose own was killed before its first line. */
async function sendFile(store: S3Store, path: string): Promise<Sent | undefined> {
  let sent: Sent | undefined;
  try {
    const entry = entryOf(readDamaged(path));
    sent = { run_id: entry.run_id, path: await store.upload(entry, await readFile(path)) };
  } catch (error) {
    if (sizeOf(path) > 0) throw error;
  }
  await rm(path, { force: true });
  return sent;
}

/** Such a run must not hold up those behind it. */
function concernsOneRun(error: unknown): boolean {
  if (!isAgenttelError(error)) return true;
  return error.code === 'BAD_TRAJECTORY' || httpStatus(error.cause) === 413;
}
