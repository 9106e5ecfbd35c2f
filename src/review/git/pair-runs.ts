import { digest } from '../../format/trajectory/digest.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { groupBy } from '../../platform/groups.js';
import { isObject } from '../../platform/json.js';

export type RunFile = { path: string; run: Trajectory };
export type RunPair = { before: RunFile; after?: RunFile } | { before?: undefined; after: RunFile };

/** What makes a run the successor of another, surest first. */
const KEYS: ((file: RunFile) => string)[] = [
  ({ path, run }) => `${run.header.run_id} ${path}`,
  ({ run }) => run.header.run_id,
  ({ path }) => path,
  ({ run }) => `${requestOf(run)} ${run.header.conversation_id}`,
  ({ run }) => `${requestOf(run)} ${run.steps.map((step) => step.state_hash).join()}`,
  ({ run }) => requestOf(run),
];

/** The agent and what it was asked. A server's request has headers, such as the port, that vary by themselves. */
function requestOf({ header: { agent, input, program } }: Trajectory): string {
  const [first] = input;
  return digest([agent, program === 'server' && isObject(first) ? { ...first, headers: null } : input]);
}

/** Pairs each run that is gone or changed with the one that takes its place, if there is one. */
export function pairRuns(olds: RunFile[], news: RunFile[]): RunPair[] {
  const unpaired = new Set(olds);
  const partners = new Map<RunFile, RunFile>();
  for (const keyOf of KEYS) {
    const waiting = groupBy(unpaired, keyOf);
    for (const file of news) {
      const old = partners.has(file) ? undefined : waiting.get(keyOf(file))?.shift();
      if (!old) continue;
      partners.set(file, old);
      unpaired.delete(old);
    }
  }
  return [
    ...news.map((after): RunPair => {
      const before = partners.get(after);
      return before ? { before, after } : { after };
    }),
    ...[...unpaired].map((before) => ({ before })),
  ];
}
