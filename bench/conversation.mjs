import OpenAI from 'openai';
import { now } from './rounds.mjs';

const words = (seed, bytes) => {
  let text = '';
  for (let n = seed * 1000; text.length < bytes; n++)
    text += `${((n * 2654435761) % 2 ** 22).toString(26).replace(/\d/g, (d) => 'qrstuvwxyz'[d])} `;
  return text;
};
const SYSTEM = words(1, 5000);

const QUESTIONS = Array.from({ length: 200 }, (_, turn) => `Question ${turn}: ${words(2 * turn + 2, 500)}`);
const ANSWERS = Array.from({ length: 200 }, (_, turn) => words(2 * turn + 3, 500));

export const answer = (turn) => ANSWERS[turn];

/** A 5 KB system prompt, and about 1 KB more each turn. Gives the number of characters that the model said. */
export async function converse({ turns, stream, onFirstChunk, ...client }) {
  const openai = new OpenAI({ apiKey: 'dummy', maxRetries: 0, ...client });
  const messages = [{ role: 'system', content: SYSTEM }];
  let said = 0;
  for (let turn = 0; turn < turns; turn++) {
    messages.push({ role: 'user', content: QUESTIONS[turn] });
    const asked = now();
    const reply = await openai.chat.completions.create({ model: 'gpt-4o', messages, stream });
    let content = stream ? '' : reply.choices[0].message.content;
    for await (const chunk of stream ? reply : []) {
      if (content === '') onFirstChunk?.(now() - asked);
      content += chunk.choices[0]?.delta.content ?? '';
    }
    messages.push({ role: 'assistant', content });
    said += content.length;
  }
  return said;
}

/** The scripted response to a turn. A stream has 20 characters in each event. */
export function responseTo(turn, stream) {
  const head = { id: `chatcmpl-${turn}`, created: 1, model: 'gpt-4o' };
  const content = answer(turn);
  if (!stream) {
    const choices = [{ index: 0, message: { role: 'assistant', content }, finish_reason: 'stop' }];
    const usage = { prompt_tokens: 1250 + 250 * turn, completion_tokens: 125 };
    return { type: 'application/json', body: JSON.stringify({ ...head, choices, usage }) };
  }
  const events = content
    .match(/.{1,20}/g)
    .map((piece) => JSON.stringify({ ...head, choices: [{ index: 0, delta: { content: piece } }] }));
  return { type: 'text/event-stream', body: [...events, '[DONE]'].map((data) => `data: ${data}\n\n`).join('') };
}

export function turnIn(requestText) {
  return Number.parseInt(requestText.slice(requestText.lastIndexOf('Question ') + 9), 10);
}
