import { sha256 } from '../format/trajectory/digest.js';
import type { End, Header, Status } from '../format/trajectory/run.js';
import { subjectDigest } from './subject.js';

export const STATUSES = ['success', 'failure', 'incomplete'] as const;

/** What a store tells of a run without reading all of it. The last three are marks. */
export type Entry = {
  run_id: string;
  agent: string;
  status: Status;
  /** When it started, in milliseconds. */
  time: number;
  steps: number;
  path: string;
  conversation: string;
  subject: string;
  tags: string[];
};

/** `since` is the first millisecond that counts, and `until` the first that does not. */
export type Period = { since?: number; until?: number };

export type Filter = Period & { agent?: string; statuses?: Status[]; conversation?: string; tags?: string[] };

/** A short digest that stands for a value where the value should not be seen, such as in an object's key. */
export function mark(value: string): string {
  return sha256(value).slice(0, 16);
}

export function entryOf({ path, header, end }: { path: string; header: Header; end: End }): Entry {
  return {
    run_id: header.run_id,
    agent: header.agent,
    status: end.status,
    time: Date.parse(header.started_at),
    steps: end.totals.steps,
    path,
    conversation: mark(header.conversation_id),
    subject: header.subject === undefined ? '' : mark(header.subject),
    tags: header.tags.map(mark),
  };
}

export function newestFirst(a: Entry, b: Entry): number {
  return b.time - a.time || Number(a.run_id < b.run_id) - Number(a.run_id > b.run_id);
}

/** An id that gets redacted is stored as its digest. */
export function conversationMarksOf(id: string): string[] {
  return [id, subjectDigest(id)].map(mark);
}

export function matcher({ agent, statuses, since, until, conversation, tags = [] }: Filter): (entry: Entry) => boolean {
  const conversationMarks = conversation === undefined ? undefined : conversationMarksOf(conversation);
  const tagMarks = tags.map(mark);
  return (entry) =>
    (agent === undefined || entry.agent === agent) &&
    (statuses === undefined || statuses.includes(entry.status)) &&
    (since === undefined || entry.time >= since) &&
    (until === undefined || entry.time < until) &&
    (conversationMarks === undefined || conversationMarks.includes(entry.conversation)) &&
    tagMarks.every((tag) => entry.tags.includes(tag));
}
