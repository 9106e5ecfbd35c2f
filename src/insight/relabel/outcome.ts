// Stage 2: what a run did achieve, from its observations alone.

import { digest } from '../../format/trajectory/digest.js';
import type { Json } from '../../platform/json.js';
import { clip } from '../../platform/terminal.js';
import { type Classified, classify } from './classify.js';
import type { Episode } from './episode.js';

type Achievement = {
  step: number | null;
  kind: 'changed' | 'found';
  tool: string;
  arguments: Json;
  observation: string;
};

export const DROPS = ['no_conversation', 'hallucination', 'nothing_achieved'] as const;
export type Drop = (typeof DROPS)[number];

/** `dropped` says why no goal could make this run a good example. */
export type Outcome = Classified & { dropped: Drop | null; achievements: Achievement[] };

const EXCERPT = 1000;
const EMPTY = /^\s*(""|\[\]|\{\}|null|\{"\$type":"undefined"\})?\s*$/;

export function outcomeOf(episode: Episode): Outcome {
  const classified = classify(episode);
  const achievements = achievementsOf(episode);
  const dropped = dropOf(episode, classified, achievements);
  return { ...classified, dropped, achievements: dropped ? [] : achievements };
}

function dropOf({ goal, turns }: Episode, { failure }: Classified, achievements: Achievement[]): Drop | null {
  if (goal === '' || !turns.some((turn) => turn.role === 'assistant' && turn.step)) return 'no_conversation';
  if (failure === 'hallucination') return 'hallucination';
  return achievements.length === 0 ? 'nothing_achieved' : null;
}

/** What the model claimed does not count. A change counts even with an empty result, and a repeated lookup once. */
function achievementsOf({ actions }: Episode): Achievement[] {
  const seen = new Set<string>();
  return actions.flatMap(({ step, name, arguments: values, result, failed, changes }): Achievement[] => {
    if (failed || result === undefined) return [];
    const isNew = seen.size < seen.add(digest([name, values, result])).size;
    if (!changes && (!isNew || EMPTY.test(result))) return [];
    const kind = changes ? 'changed' : 'found';
    return [{ step: step?.step ?? null, kind, tool: name, arguments: values, observation: clip(result, EXCERPT) }];
  });
}
