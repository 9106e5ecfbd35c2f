// Stage 4: a relabelled run as a row of training data.

import { asText } from '../../format/providers/lenient.js';
import type { JsonObject } from '../../platform/json.js';
import { assistantMessage, callsIn } from '../interop/chat.js';
import type { Episode } from './episode.js';

export type Shape = 'sft' | 'dpo' | 'sharegpt';

export const SHAPES: Record<Shape, (episode: Episode, goal: string) => JsonObject> = {
  sft: (episode, goal) => ({ messages: messagesOf(episode, goal), ...toolsOf(episode) }),
  // As in the AgentHER paper, the two sides differ in the request, and what the agent did is the same.
  dpo: (episode, goal) => ({
    chosen: messagesOf(episode, goal),
    rejected: messagesOf(episode, episode.goal),
    ...toolsOf(episode),
  }),
  sharegpt: shareGpt,
};

/** The conversation in OpenAI's format, with `goal` as the first request, up to the model's last message. */
export function messagesOf({ turns }: Episode, goal: string): JsonObject[] {
  const opening = turns.find(({ role }) => role === 'user');
  const messages = turns.flatMap((turn): JsonObject[] => {
    if (turn.role === 'agent') return [];
    if (turn.role !== 'assistant') {
      return [
        { role: turn.role === 'earlier' ? 'assistant' : turn.role, content: turn === opening ? goal : turn.text },
      ];
    }
    // A call that the agent's code made by itself is nothing for a model to learn.
    if (!turn.step) return [];
    const results = turn.uses.map(({ id, result = '' }) => ({ role: 'tool', tool_call_id: id, content: result }));
    return [assistantMessage(turn.text, turn.uses), ...results];
  });
  return messages.slice(0, messages.findLastIndex(({ role }) => role === 'assistant') + 1);
}

function toolsOf({ tools }: Episode): JsonObject {
  return tools.length > 0 ? { tools } : {};
}

/** The two sides take turns, so a call has no room for text beside it, and neighbours of one side are joined. */
function shareGpt(episode: Episode, goal: string): JsonObject {
  const messages = messagesOf(episode, goal);
  const conversations: { from: string; value: string }[] = [];
  const isModel = ({ from }: { from: string }): boolean => from === 'gpt' || from === 'function_call';
  for (const message of messages.filter(({ role }) => role !== 'system')) {
    const [turn, last] = [turnOf(message), conversations.at(-1)];
    if (!last || isModel(last) !== isModel(turn)) {
      if (last || !isModel(turn)) conversations.push(turn);
    } else if (turn.from === 'function_call') Object.assign(last, turn);
    else last.value += `\n${turn.value}`;
  }
  const system = messages.filter(({ role }) => role === 'system').map(({ content }) => asText(content));
  const tools = episode.tools.map((tool) => tool.function ?? tool);
  return { conversations, system: system.join('\n\n'), tools: tools.length > 0 ? JSON.stringify(tools) : '' };
}

function turnOf(message: JsonObject): { from: string; value: string } {
  const calls = callsIn(message).map(({ name, arguments: values }) => ({ name, arguments: values }));
  if (calls.length > 0) return { from: 'function_call', value: JSON.stringify(calls.length > 1 ? calls : calls[0]) };
  const from = message.role === 'user' ? 'human' : message.role === 'tool' ? 'observation' : 'gpt';
  return { from, value: asText(message.content) };
}
