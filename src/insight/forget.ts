import { settings } from '../config/settings.js';
import { Redactor } from '../format/redact/redactor.js';
import { AgenttelError, isAgenttelError, messageOf } from '../platform/errors.js';
import { count } from '../platform/terminal.js';
import { type Deleting, deleteRuns, type Receipt } from '../store/deletion.js';
import { conversationMarksOf, type Entry, mark } from '../store/entry.js';
import { AmbiguousRun, locate } from '../store/find.js';
import { isUrl } from '../store/location.js';
import { RUN_ID } from '../store/run-id.js';
import { idInKey } from '../store/s3/keys.js';
import { spoolFolders } from '../store/spool/spool.js';
import { SpoolStore } from '../store/spool/store.js';
import type { Selection, Store } from '../store/store.js';
import { committedBeside, configuredStore, lookupStores } from '../store/stores.js';
import { subjectDigest } from '../store/subject.js';
import { readDamaged } from '../store/summary.js';

/** A run is deleted if it fits any of these. */
type Request = { conversations: string[]; subjects: string[]; runs: string[] };

/** Deletes runs from every place that holds them. The receipt names a subject by its digest only. */
export async function forgetRuns(asked: Request, deleting: Deleting): Promise<Receipt & { request: Request }> {
  const given = Object.values(asked).flat();
  if (given.length === 0 || given.some((value) => value.trim() === '')) {
    throw new AgenttelError('BAD_USAGE', 'Say what to forget, with --subject, --conversation or --run and a value.');
  }
  const runs: string[] = [];
  for (const ref of asked.runs) runs.push(await idOf(ref));
  const request = {
    conversations: asked.conversations.map((id) => (isRedacted(id) ? subjectDigest(id) : id)),
    subjects: asked.subjects.map(subjectDigest),
    runs,
  };
  const receipt = await deleteRuns(everyPlace(), selectionFor({ ...request, conversations: asked.conversations }), {
    ...deleting,
    always: true,
  });
  await clearRelabelled(receipt, runs);
  return { request, ...receipt };
}

/** Training data cannot be made again for free, so only the rows of these runs go. */
async function clearRelabelled(receipt: Receipt, asked: string[]): Promise<void> {
  const { forgetInOutputs } = await import('./relabel/forget.js');
  const ids = new Set([...asked, ...[...receipt.deleted, ...receipt.tracked].map(({ run_id }) => run_id)]);
  try {
    for (const { path, rows } of await forgetInOutputs(ids, { dryRun: receipt.dry_run }))
      receipt.cleared.push({ what: count(rows, 'relabelled row'), path });
  } catch (error) {
    receipt.problems.push(messageOf(error));
  }
}

/** The spools of all stores count, also of one that is no longer configured. */
function everyPlace(): Store[] {
  const store = configuredStore();
  const committed = committedBeside(store);
  return [
    ...(committed ? [committed] : []),
    ...spoolFolders(settings()).map((folder) => new SpoolStore(folder)),
    store,
  ];
}

function selectionFor({ conversations, subjects, runs }: Request): Selection {
  const conversationMarks = new Set(conversations.flatMap(conversationMarksOf));
  const subjectMarks = new Set(subjects.map(mark));
  return {
    matches: ({ conversation, subject, run_id }: Entry) =>
      conversationMarks.has(conversation) || subjectMarks.has(subject) || runs.includes(run_id),
    ids: conversations.length + subjects.length === 0 ? runs : undefined,
  };
}

/** An id that no lookup finds may still have old versions behind a delete marker, or a copy in a spool. */
async function idOf(ref: string): Promise<string> {
  try {
    const { id, path } = await locate(ref, lookupStores);
    return id ?? (isUrl(path) ? idInKey(path) : readDamaged(path).header.run_id);
  } catch (error) {
    const unfound = isAgenttelError(error) && error.code === 'RUN_NOT_FOUND' && !(error instanceof AmbiguousRun);
    if (unfound && RUN_ID.test(ref) && ref !== 'latest') return ref;
    throw error;
  }
}

function isRedacted(conversation: string): boolean {
  return new Redactor({ ...settings().redact }).value(conversation, 'outside') !== conversation;
}
