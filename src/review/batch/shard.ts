import { AgenttelError } from '../../platform/errors.js';

/** Part `index` of `count`, from 1. */
export type Shard = { index: number; count: number };

export function parseShard(text: string): Shard {
  const [index = 0, count = 0] = /^(\d{1,6})\/(\d{1,6})$/.exec(text.trim())?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= count) return { index, count };
  const fromZero = count > 0 && index === 0 ? ' Where a job counts from 0, add 1: $((JOB_COMPLETION_INDEX + 1)).' : '';
  throw new AgenttelError('BAD_USAGE', `--shard takes i/n with i from 1 to n, as in 2/4, not "${text}".${fromZero}`);
}

/** Deals the paths out in name order, so that every machine with the same files agrees. */
export function shardOf(paths: string[], { index, count }: Shard): string[] {
  const key = (path: string): string => path.replaceAll('\\', '/').normalize();
  return paths.toSorted((a, b) => (key(a) < key(b) ? -1 : 1)).filter((_, place) => place % count === index - 1);
}
