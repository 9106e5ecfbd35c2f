import pLimit from 'p-limit';
import { digest } from '../../format/trajectory/digest.js';
import { isObject, parseJson } from '../../platform/json.js';
import { connect, type Endpoint, Refused } from './endpoint.js';
import type { Episode } from './episode.js';
import { appendRow, linesOf, resumeFile } from './files.js';
import { type Label, label, labelOf, PROMPTS } from './label.js';
import type { Outcome } from './outcome.js';
import { messagesOf } from './shapes.js';

export type Labelling = { writer: Endpoint; judge: Endpoint; threshold: number; concurrency: number; restart: boolean };
export type Candidate = { episode: Episode; outcome: Outcome };

/** By run id. `resumed` counts the labels that an earlier command had made. */
export type Labels = { labels: Map<string, Label>; resumed: number; refused: { run_id: string; reason: string }[] };

/** Labels each run that has no label yet, and stores each as it comes. Any failure but a refusal ends the work. */
export async function labelAll(candidates: AsyncIterable<Candidate>, options: Labelling): Promise<Labels> {
  const { writer, judge, threshold, concurrency, restart } = options;
  const labellers = { writer: connect(writer), judge: connect(judge), threshold };
  const stored = restart ? new Map<string, Label>() : await storedLabels();
  const result: Labels = { labels: new Map(), resumed: 0, refused: [] };
  const failures: unknown[] = [];

  const work = async ({ episode, outcome }: Candidate): Promise<void> => {
    const id = episode.run.header.run_id;
    const key = digest([id, messagesOf(episode, episode.goal), outcome, writer.model, judge.model, threshold, PROMPTS]);
    const known = stored.get(key);
    try {
      const made = known ?? (await labelOf(episode, outcome, labellers));
      if (known) result.resumed++;
      else appendRow(resumeFile(), { source_run_id: id, key, label: made });
      result.labels.set(id, made);
    } catch (error) {
      if (error instanceof Refused) result.refused.push({ run_id: id, reason: error.message });
      else failures.push(error);
    }
  };

  const limit = pLimit(concurrency);
  const working: Promise<void>[] = [];
  for await (const candidate of candidates) {
    if (failures.length > 0) break;
    // The next run is read only once this one has started, so few are in memory.
    await new Promise<void>((started) => {
      working.push(
        limit(async () => {
          started();
          if (failures.length === 0) await work(candidate);
        }),
      );
    });
  }
  await Promise.all(working);
  if (failures.length > 0) throw failures[0];
  return result;
}

/** A line that an interruption cut off is passed over, and its run is labelled again. */
async function storedLabels(): Promise<Map<string, Label>> {
  const labels = new Map<string, Label>();
  for await (const line of linesOf(resumeFile())) {
    const row = parseJson(line);
    const stored = isObject(row) ? label.safeParse(row.label).data : undefined;
    if (isObject(row) && stored) labels.set(String(row.key), stored);
  }
  return labels;
}
