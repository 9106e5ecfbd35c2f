import { readFileSync } from 'node:fs';
import { agent, configure, record, replay } from 'agenttel';
import { expect, onTestFinished } from 'vitest';

export const hashes = (run) => run.steps.map((step) => step.state_hash);
export const fileOf = (run) => readFileSync(run.path, 'utf8');
export const kinds = (diff) => diff.changes.map((change) => change.kind);

/** Replays a run, and expects no drift and the same chain of hashes. */
export async function expectFaithful(run, fn) {
  const result = await replay(run.path, fn);
  expect(result.diff.changes).toEqual([]);
  expect(hashes(result.run)).toEqual(hashes(run));
  expect(result.diff.notices.filter(({ kind }) => kind === 'order' || kind === 'edited')).toEqual([]);
  return result;
}

/** Records the function, stops the servers, replays it, and expects no drift. */
export async function roundTrip(fn, { args = [], stop = [], status = 'success' } = {}) {
  const subject = agent('subject', fn);
  const run = await record(subject, ...args);
  if (run.status !== status && run.error) throw run.error;
  expect(run.status).toBe(status);
  await Promise.all(stop.map((server) => server.close()));
  const { run: replayed, diff } = await expectFaithful(run, subject);
  return { run, replayed, diff, subject };
}

/** Records one version of an agent and replays another. */
export async function drift(before, after, ...args) {
  const run = await record(agent('subject', before), ...args);
  if (run.status !== 'success') throw run.error;
  return { recorded: run, ...(await replay(run, agent('subject', after))) };
}

/** Settings for one test. */
export function configured(options) {
  configure(options);
  onTestFinished(() => configure(Object.fromEntries(Object.keys(options).map((key) => [key, undefined]))));
}

export async function ask(openai, content, options = {}) {
  const messages = typeof content === 'string' ? [{ role: 'user', content }] : content;
  const completion = await openai.chat.completions.create({ model: 'gpt-4o', messages, ...options });
  if (!options.stream) return completion.choices[0].message.content;
  let text = '';
  for await (const chunk of completion) text += chunk.choices[0]?.delta.content ?? '';
  return text;
}

/** An ordinary tool loop on Chat Completions. */
export async function toolLoop(
  openai,
  tools,
  question,
  { system = 'Help the customer.', stream = false, ...parameters } = {},
) {
  const messages = [
    { role: 'system', content: system },
    { role: 'user', content: question },
  ];
  const schemas = Object.keys(tools).map((name) => ({
    type: 'function',
    function: { name, description: `Runs ${name}.`, parameters: { type: 'object' } },
  }));
  for (;;) {
    const request = { model: 'gpt-4o', messages, tools: schemas, ...parameters };
    const completion = await (stream
      ? openai.chat.completions.stream(request).finalChatCompletion()
      : openai.chat.completions.create(request));
    const { message } = completion.choices[0];
    if (!message.tool_calls?.length) return message.content;
    messages.push(message);
    const results = await Promise.all(
      message.tool_calls.map((call) => tools[call.function.name](JSON.parse(call.function.arguments))),
    );
    messages.push(
      ...results.map((result, index) => ({
        role: 'tool',
        tool_call_id: message.tool_calls[index].id,
        content: JSON.stringify(result),
      })),
    );
  }
}

export const calling = (name, args, id = undefined) => ({ toolCalls: [{ id, name, arguments: args }] });

/** A seeded generator of numbers from 0 to 1 (mulberry32). */
export function seeded(seed) {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}
