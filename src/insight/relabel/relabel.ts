import { join } from 'node:path';
import { settings } from '../../config/settings.js';
import { AgenttelError } from '../../platform/errors.js';
import { type Choice, type Selection, selectRuns } from '../interop/selection.js';
import { FAILURES, type Failure } from './classify.js';
import { type Choices, endpointsOf } from './endpoint.js';
import { episodeOf } from './episode.js';
import { checkOutput, writeOutput } from './files.js';
import { type Candidate, type Labelling, type Labels, labelAll } from './labelling.js';
import { DROPS, type Drop, outcomeOf } from './outcome.js';
import { SHAPES, type Shape } from './shapes.js';

export type RelabelOptions = Omit<Choice, 'statuses'> &
  Choices & {
    format?: Shape;
    out?: string;
    threshold?: number;
    concurrency?: number;
    restart?: boolean;
    onProgress?(stage: string, done: number, total: number): void;
  };

export type RelabelReport = {
  failed_runs: number;
  failures: Record<Failure, number>;
  dropped: Record<Drop, number>;
  recoverable: number;
  achievements: number;
  outcomes_file: string;
  /** `null` with no endpoint, when the work stops after stage two. */
  labelled: { accepted: number; rejected: number; resumed: number; refused: Labels['refused']; file: string } | null;
  /** Files that could not be read. */
  problems: string[];
};

const FOLDER = 'relabelled';

/** Turns failed runs into training data. The runs themselves are only read. */
export async function relabel(options: RelabelOptions): Promise<RelabelReport> {
  const { format = 'sft', out = join(FOLDER, `${format}.jsonl`), onProgress } = options;
  const outcomes = options.out ? `${out.replace(/\.jsonl?$/i, '')}.outcomes.jsonl` : join(FOLDER, 'outcomes.jsonl');
  const labelling = labellingOf(options);
  for (const path of [out, outcomes]) await checkOutput(path);

  let stage = 'Classifying';
  const runs = await failedRuns(options, (done, total) => onProgress?.(stage, done, total));
  const sorted = await writeOutcomes(runs, outcomes);
  if (!labelling) return { ...sorted, labelled: null, problems: [...runs.problems] };

  stage = 'Labelling';
  const { labels, resumed, refused } = await labelAll(recoverable(runs), labelling);
  stage = 'Writing';
  await writeOutput(out, trainingRows(runs, labels, format, labelling));
  const accepted = [...labels.values()].filter((label) => label.accepted).length;
  const labelled = { accepted, rejected: labels.size - accepted, resumed, refused, file: out };
  return { ...sorted, labelled, problems: [...runs.problems] };
}

function labellingOf(options: RelabelOptions): Labelling | undefined {
  const config = settings().relabel ?? {};
  const endpoints = endpointsOf({
    baseUrl: options.baseUrl ?? config['base-url'],
    model: options.model ?? config.model,
    judgeBaseUrl: options.judgeBaseUrl ?? config['judge-base-url'],
    judgeModel: options.judgeModel ?? config['judge-model'],
  });
  const { threshold = config.threshold ?? 0.5, concurrency = config.concurrency ?? 4, restart = false } = options;
  return endpoints && { ...endpoints, threshold, concurrency, restart };
}

/** A run that is named counts as failed whatever its status: an agent can return a wrong answer without throwing. */
async function failedRuns(
  { refs, agent, since }: RelabelOptions,
  onProgress: (done: number, total: number) => void,
): Promise<Selection> {
  const runs = await selectRuns({ refs, agent, since, statuses: ['failure'] }, onProgress);
  if (runs.count > 0) return runs;
  const next = 'To relabel a run that ended without an error, name it.';
  throw new AgenttelError('RUN_NOT_FOUND', [...runs.problems, `There is no failed run. ${next}`].join('\n'));
}

async function* candidates(runs: Selection): AsyncGenerator<Candidate> {
  for await (const run of runs.read()) {
    const episode = episodeOf(run);
    yield { episode, outcome: outcomeOf(episode) };
  }
}

async function* recoverable(runs: Selection): AsyncGenerator<Candidate> {
  for await (const candidate of candidates(runs)) if (!candidate.outcome.dropped) yield candidate;
}

async function writeOutcomes(runs: Selection, path: string): Promise<Omit<RelabelReport, 'labelled' | 'problems'>> {
  const zeros = <Key extends string>(keys: readonly Key[]) =>
    Object.fromEntries(keys.map((key) => [key, 0])) as Record<Key, number>; // It has just these keys.
  const counts = { failed_runs: 0, failures: zeros(FAILURES), dropped: zeros(DROPS), recoverable: 0, achievements: 0 };
  async function* rows(): AsyncGenerator<string> {
    for await (const { episode, outcome } of candidates(runs)) {
      counts.failed_runs++;
      counts.failures[outcome.failure]++;
      counts.achievements += outcome.achievements.length;
      if (outcome.dropped) counts.dropped[outcome.dropped]++;
      else counts.recoverable++;
      const { run_id: id, agent } = episode.run.header;
      yield `${JSON.stringify({ source_run_id: id, label: 'rule-labelled', agent, goal: episode.goal, ...outcome })}\n`;
    }
  }
  await writeOutput(path, rows());
  return { ...counts, outcomes_file: path };
}

async function* trainingRows(
  runs: Selection,
  labels: Labels['labels'],
  shape: Shape,
  { writer, judge }: Labelling,
): AsyncGenerator<string> {
  for await (const { episode, outcome } of recoverable(runs)) {
    const id = episode.run.header.run_id;
    const label = labels.get(id);
    if (!label?.accepted) continue;
    const { accepted: _, goal, ...figures } = label;
    const metadata = { failure: outcome.failure, model: writer.model, judge_model: judge.model, ...figures };
    yield `${JSON.stringify({ source_run_id: id, label: 'model-labelled', ...SHAPES[shape](episode, goal), metadata })}\n`;
  }
}
