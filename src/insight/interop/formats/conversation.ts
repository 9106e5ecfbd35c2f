import { z } from 'zod';
import { roleOf, textOf } from '../../../format/providers/conversation.js';
import { asArray, asName, asObject, asObjects, printed } from '../../../format/providers/lenient.js';
import { isObject, type Json, type JsonObject } from '../../../platform/json.js';
import { callsIn, chatExchange, missingResult, restoreResults, UNKNOWN_SETTINGS } from '../chat.js';
import { defined } from '../defined.js';
import type { Call, Draft, DraftStep } from '../draft.js';
import { type Format, parsed, type Source } from './format.js';

const message = z.looseObject({
  role: z.enum(['system', 'developer', 'user', 'assistant', 'tool', 'function']),
  content: z.union([z.string(), z.array(z.looseObject({}))]).nullish(),
  tool_calls: z.array(z.looseObject({ function: z.looseObject({ name: z.string() }).optional() })).nullish(),
});
const messages = z.array(message).min(1);
const conversation = z.looseObject({ messages, reward: z.number().optional() });
const trial = z.looseObject({
  task_id: z.union([z.number(), z.string()]),
  trial: z.number().optional(),
  reward: z.number(),
  traj: z.array(message),
});

/** tau-bench counts a reward within this of 1 as a success. */
const TOLERANCE = 1e-6;

/** A result of tau-bench: one trial of one task. */
export const tauBench: Format<JsonObject> = {
  name: 'tau-bench',
  recognises: (record) => isObject(record) && 'traj' in record && 'task_id' in record,
  pieces(record) {
    parsed(trial, record);
    return [{ value: asObject(record) }];
  },
  drafts: (records, source) =>
    records.map(({ task_id: task = null, trial = 0, reward = null, traj = [], info }) => {
      const draft = draftOf({ messages: traj, reward }, source);
      const { task: about, error } = asObject(info);
      const { instruction, actions, outputs } = asObject(about);
      const reference = { instruction, expected_actions: actions, expected_outputs: outputs, error };
      const metadata = { task_id: task, trial, ...defined(reference), ...draft.metadata };
      return { ...draft, format: 'tau-bench', metadata };
    }),
};

/** Messages in OpenAI's format: `{ messages }`, a list of them, or a file that is one such list. */
export const openaiConversation: Format<JsonObject> = {
  name: 'openai',
  recognises: (record) =>
    isMessage(record) || asArray(isObject(record) ? record.messages : record).some((item) => isMessage(item)),
  pieces(record, { path }) {
    if (isMessage(record)) {
      parsed(message, record);
      return [{ group: path, value: { messages: [record] } }];
    }
    const value = isObject(record) ? record : { messages: record };
    parsed(conversation, value);
    return [{ value }];
  },
  drafts(records, source) {
    const draft = draftOf({ ...records[0], messages: records.flatMap((record) => asArray(record.messages)) }, source);
    restoreResults(draft.steps);
    return [draft];
  },
};

function isMessage(value: Json): boolean {
  return isObject(value) && typeof value.role === 'string' && ('content' in value || 'tool_calls' in value);
}

function draftOf(record: JsonObject, source: Source): Draft {
  const all = asObjects(record.messages);
  const model = asName(record.model) ?? source.model;
  const tools = Array.isArray(record.tools) ? record.tools : undefined;
  const steps = stepsOf(all, { ...(model && { model }), ...(tools && { tools }) });
  const answered = all.findLastIndex(({ role }) => role === 'assistant');
  const said = (part: JsonObject[]): Json[] =>
    part.filter(({ role }) => role === 'user').map(({ content }) => content ?? '');
  const unanswered = answered < 0 ? [] : said(all.slice(answered));
  const reward = typeof record.reward === 'number' ? record.reward : undefined;
  const metadata = { ...asObject(record.metadata), ...(unanswered.length > 0 && { unanswered }) };
  return {
    format: 'openai',
    agent: source.name,
    input: said(answered < 0 ? all : all.slice(0, answered)),
    metadata: Object.keys(metadata).length > 0 ? metadata : undefined,
    unknown: [
      ...['status', 'output', 'messages[*].name'],
      ...(model ? [] : ['model']),
      ...(tools ? [] : ['tools']),
      ...UNKNOWN_SETTINGS,
    ],
    lacks: answered < 0 ? 'its conversation holds no answer of a model' : missingResult(steps),
    steps,
    end: {
      status: reward === undefined || reward >= 1 - TOLERANCE ? 'success' : 'failure',
      output: textOf(all[answered]?.content) || undefined,
      reward,
    },
  };
}

function stepsOf(all: JsonObject[], settings: JsonObject): DraftStep[] {
  const steps: DraftStep[] = [];
  // Only the calls of the latest answer are open: an id may come again later in the conversation.
  let open: { id: string | null; step: Call }[] = [];
  for (const [index, item] of all.entries()) {
    if (item.role === 'assistant') {
      steps.push(chatExchange({ request: { ...settings, messages: all.slice(0, index) }, answer: item }));
      open = callsIn(item).map(({ id, name, arguments: values }) => ({
        id,
        step: { role: 'tool', name, args: [values] },
      }));
      steps.push(...open.map(({ step }) => step));
    } else if (roleOf(item.role) === 'tool') {
      const named = open.findIndex(({ id }) => id === item.tool_call_id);
      const [call] = open.splice(Math.max(named, 0), 1);
      if (call) call.step.result = Array.isArray(item.content) ? textOf(item.content) : printed(item.content ?? '');
    }
  }
  return steps;
}
