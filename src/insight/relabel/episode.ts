import { asObject } from '../../format/providers/lenient.js';
import type { Trajectory } from '../../format/trajectory/trajectory.js';
import { type JsonObject, parseJson } from '../../platform/json.js';
import { type Turn, toolDefinitions, transcriptOf, type Use } from '../interop/transcript.js';

/** A call of a tool. `failed` is also set where the tool returned its error as a result. */
export type Action = Use & { failed: boolean; changes: boolean };

/** A run as the four stages see it: one conversation, and the calls in it. */
export type Episode = { run: Trajectory; turns: Turn[]; goal: string; actions: Action[]; tools: JsonObject[] };

const READING =
  /^(get|list|search|find|read|look|lookup|fetch|query|check|view|show|describe|retrieve|calculate|think)$/;

export function episodeOf(run: Trajectory): Episode {
  const { turns, parent } = mainConversation(run);
  const actions = turns
    .flatMap((turn) => (turn.role === 'assistant' ? turn.uses : []))
    .map((use) => ({
      ...use,
      failed: use.error !== undefined || readsAsError(use.result ?? ''),
      changes: changes(use.name),
    }));
  const opening = turns.find((turn) => turn.role === 'user');
  const tools = toolDefinitions(run.steps.filter((step) => step.parent === parent));
  return { run, turns, goal: opening?.role === 'user' ? opening.text : '', actions, tools };
}

/** Whether a tool changes something, as far as its name tells. */
export function changes(tool: string): boolean {
  return !tool.split(/[\W_]+|(?<=[a-z])(?=[A-Z])/).some((word, index) => index < 2 && READING.test(word.toLowerCase()));
}

/** That of the run's own agent, or where that only delegates, of the first sub-agent that asks a model. */
function mainConversation({ steps }: Trajectory): { turns: Turn[]; parent: number | undefined } {
  const calls = steps.filter(({ role, inner }) => role === 'model' && !inner);
  const parent = calls.some((step) => step.parent === undefined) ? undefined : calls[0]?.parent;
  return { turns: transcriptOf(steps, parent), parent };
}

function readsAsError(result: string): boolean {
  const { error, isError } = asObject(parseJson(result));
  return /^\s*"?(\w*(error|exception)\s*:|Traceback \()/i.test(result) || Boolean(error) || isError === true;
}
