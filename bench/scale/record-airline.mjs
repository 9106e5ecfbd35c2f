import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { startProvider } from '../../dist/fixtures/provider/server.js';
import { record } from '../../dist/src/index.js';

const conversations = JSON.parse(readFileSync(process.argv[2], 'utf8')).map(({ traj }) => traj);
const calls = conversations.flat().flatMap((message) => message.tool_calls ?? []);
const toolNames = [...new Set(calls.map((call) => call.function.name))].sort();

/** What is still to be said in the conversation that is being recorded, by role. */
let rest;
const server = await startProvider(() => {
  // A conversation ends with the customer's last word, which the agent still answers.
  const turn = rest.assistant.shift() ?? { content: 'Goodbye.' };
  return {
    text: turn.content ?? undefined,
    toolCalls: turn.tool_calls?.map(({ id, function: call }) => ({ id, ...call })),
  };
});

const policy = conversations[0][0].content;
writeFileSync('airline.json', JSON.stringify({ baseURL: `${server.url}/v1`, policy, toolNames }));
const { airline, world } = await import('./airline.mjs');
world.run = async () => rest.tool.shift()?.content ?? '';
world.reply = async () => rest.user.shift()?.content ?? null;

let recorded = 0;
for (const [id, messages] of conversations.entries()) {
  rest = { system: [], user: [], assistant: [], tool: [] };
  for (const message of messages) rest[message.role].push(message);
  const { steps } = await record(airline, id, rest.user.shift().content);
  recorded += steps.filter(({ role, action }) => role === 'tool' && action.name !== 'customer').length;
}
await server.close();
assert.equal(recorded, calls.length, 'Every tool call of the conversations is recorded.');
