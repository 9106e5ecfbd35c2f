import { AgenttelError } from '../../platform/errors.js';
import { type Entry, STATUSES } from '../entry.js';
import { checkedId, RUN_ID, stampOf } from '../run-id.js';

/*
 * S3 lists keys in ascending order and can do nothing else with them, so the key is the index:
 *
 *   runs/<countdown>/<run id>/<agent>.<status>.<steps>/<conversation>_<subject>_<tags>.jsonl.gz
 *
 * The countdown is the start time with each digit taken from 9, which puts the newest run first. Our own ids start
 * with that time. An id that does not, such as an imported run's, also gets the empty object ids/<run id>/<countdown>.
 */
export const RUNS = 'runs/';
export const IDS = 'ids/';

const STAMP_LENGTH = 19;
const MAX_AGENT = 200;
const MAX_TAGS = 10;
/** In place of an agent's name or a list of tags that is too long for a key. */
const OMITTED = '~';
const KEY =
  /^runs\/(\d{8}-\d{6}-\d{3})\/([^/]+)\/([\w~-]*)\.(\w+)\.(\d+)\/([\da-f]+)_([\da-f]*)_([\da-f~-]*)\.jsonl\.gz$/;

/** `partial` says that the agent or the tags are known only to the object itself. */
type KeyFacts = Omit<Entry, 'path'> & { partial: boolean };

function flip(stamp: string): string {
  return stamp.replace(/\d/g, (digit) => String(9 - Number(digit)));
}

export function countdown(time: number): string {
  return flip(stampOf(time));
}

export function keyOf({ run_id, agent, status, time, steps, conversation, subject, tags }: Entry): string {
  const escaped = agent.replace(/[^\w-]+/g, (text) => Buffer.from(text).toString('hex').replace(/../g, '~$&'));
  const about = [escaped.length > MAX_AGENT ? OMITTED : escaped, status, steps].join('.');
  const marks = [conversation, subject, tags.length > MAX_TAGS ? OMITTED : tags.join('-')].join('_');
  return `${RUNS}${countdown(time)}/${checkedId(run_id)}/${about}/${marks}.jsonl.gz`;
}

/** `undefined` for a key that is not one of ours. */
export function factsOf(key: string): KeyFacts | undefined {
  const [, count = '', id = '', agent = '', word, steps, conversation = '', subject = '', tags = ''] =
    KEY.exec(key) ?? [];
  const status = STATUSES.find((one) => one === word);
  const time = Date.parse(flip(count).replace(/(....)(..)(..)-(..)(..)(..)-(...)/, '$1-$2-$3T$4:$5:$6.$7Z'));
  if (!status || !RUN_ID.test(id) || Number.isNaN(time)) return undefined;
  return {
    run_id: id,
    agent: agent.replace(/(?:~[\da-f]{2})+/g, (hex) => Buffer.from(hex.replaceAll('~', ''), 'hex').toString()),
    status,
    time,
    steps: Number(steps),
    conversation,
    subject,
    tags: tags ? tags.split('-') : [],
    partial: agent === OMITTED || tags === OMITTED,
  };
}

/** The key of the pointer to a run whose id does not tell its time. */
export function pointerOf({ run_id, time }: Pick<Entry, 'run_id' | 'time'>): string | undefined {
  return run_id.startsWith(stampOf(time)) ? undefined : `${IDS}${run_id}/${countdown(time)}`;
}

/** The start of the keys that a pointer leads to. */
export function followPointer(key: string): string | undefined {
  const [, id = '', count] = /^ids\/([^/]+)\/(\d{8}-\d{6}-\d{3})$/.exec(key) ?? [];
  return RUN_ID.test(id) ? `${RUNS}${count}/${id}/` : undefined;
}

/** The start of the keys of the runs whose ids start with this text and tell their time. */
export function prefixForId(start: string): string | undefined {
  const stamp = start.slice(0, STAMP_LENGTH);
  if (!'00000000-000000-000'.startsWith(stamp.replace(/\d/g, '0'))) return undefined;
  return `${RUNS}${flip(stamp)}${stamp.length === STAMP_LENGTH ? `/${start}` : ''}`;
}

/** The id of the run that a whole URL names. */
export function idInKey(url: string): string {
  const id = factsOf(url.split('/').slice(-5).join('/'))?.run_id;
  if (id === undefined) throw new AgenttelError('RUN_NOT_FOUND', `${url} is not the key of a run. Give the run's id.`);
  return id;
}
