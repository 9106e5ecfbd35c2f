import type { Call } from './view.js';

const RECENT = 20;
const GIVE_UP = 2;
/** So many good calls and so long with no bad one are a recovery, however rare the bad ones are. */
const CALM = { calls: 5, ms: 15 * 60_000 };

/** A stretch of an operation's calls in which the bad ones are dense. `start` is the index of its first. */
export type Episode = { start: number; bad: Call[] };

/**
 * The latest episode before the index `end`. Going back from the last bad call, a bad one scores and a good one costs,
 * in balance at half of the recent rate; the episode starts where the score peaks. So a stray error from before, or
 * an older incident, does not move the onset.
 */
export function lastEpisode(calls: Call[], isBad: (call: Call) => boolean, end = calls.length): Episode | undefined {
  const bad = (index: number): boolean => calls[index] !== undefined && isBad(calls[index]);
  let last = end - 1;
  while (last >= 0 && !bad(last)) last--;
  if (last < 0) return undefined;

  const recent = calls.slice(Math.max(0, last + 1 - RECENT), last + 1);
  const balance = recent.filter(isBad).length / recent.length / 2;
  let [score, best, start, later] = [0, 0, last, last];
  for (let index = last; index >= 0 && score > best - GIVE_UP; index--) {
    const gapMs = (calls[later]?.end ?? 0) - (calls[index]?.end ?? 0);
    if (later - index > CALM.calls && gapMs > CALM.ms) break;
    if (bad(index)) later = index;
    score += Number(bad(index)) - balance;
    if (score > best) [best, start] = [score, index];
  }
  return { start, bad: calls.slice(start, last + 1).filter(isBad) };
}

/** Episodes of three or more failures before the index `end`, latest first. */
export function pastEpisodes(calls: Call[], end: number, most: number): Episode[] {
  const found: Episode[] = [];
  let episode = lastEpisode(calls, ({ failed }) => failed, end);
  for (; episode && found.length < most; episode = lastEpisode(calls, ({ failed }) => failed, episode.start))
    if (episode.bad.length >= 3) found.push(episode);
  return found;
}
