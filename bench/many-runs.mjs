import { readdirSync } from 'node:fs';
import OpenAI from 'openai';
import { agent, flush, loadRun, tool } from '../dist/src/index.js';
import { answer } from './conversation.mjs';
import { serveRounds } from './rounds.mjs';

await serveRounds(({ baseURL, runs, atOnce }) => {
  const openai = new OpenAI({ baseURL, apiKey: 'dummy', maxRetries: 0 });
  const lookUp = tool('look_up', async (number) => `ticket ${number}`);
  const ask = agent('ask', async (number) => {
    const content = `${await lookUp(number)}. Question ${number % 200}:`;
    const reply = await openai.chat.completions.create({ model: 'gpt-4o', messages: [{ role: 'user', content }] });
    return reply.choices[0].message.content;
  });

  let started = 0;
  const heapAfter = async (count) => {
    const oneAfterAnother = async () => {
      while (started < count) await ask(started++);
    };
    await Promise.all(Array.from({ length: atOnce }, oneAfterAnother));
    await flush();
    globalThis.gc();
    return process.memoryUsage().heapUsed;
  };
  return async () => ({ early: await heapAfter(runs / 10), late: await heapAfter(runs), whole: await countWhole() });
});

/** The runs that are on disk with their own tool result, request and answer, and nothing else. */
async function countWhole() {
  const whole = new Set();
  for (const file of readdirSync('trajectories/ask')) {
    const { input, steps, output, status } = await loadRun(`trajectories/ask/${file}`);
    const [[number], [call, model]] = [input, steps];
    const isOwn =
      call.observation.result === `ticket ${number}` &&
      model.action.body.json.messages[0].content.startsWith(`ticket ${number}.`) &&
      [model.observation.text, output].every((text) => text === answer(number % 200));
    if (status === 'success' && steps.length === 2 && isOwn) whole.add(number);
  }
  return whole.size;
}
