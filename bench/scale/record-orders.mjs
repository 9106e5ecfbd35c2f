import { readFileSync, writeFileSync } from 'node:fs';
import OpenAI from 'openai';
import { startProvider } from '../../dist/fixtures/provider/server.js';
import { agent, record, tool } from '../../dist/src/index.js';

// Records each plan of plans.json, and lists the files in recorded.json. In each turn of a plan, the scripted model
// asks for an order and a tool looks it up, so a turn is two steps. Every request holds the whole conversation.

let turn;
const server = await startProvider(({ body }) => {
  // The provider would keep every request.
  server.requests.length = 0;
  const usage = { input: 50 * body.messages.length, output: 20 };
  return { toolCalls: [{ name: 'lookup_order', arguments: { id: turn.id, fields: turn.fields } }], usage };
});
const openai = new OpenAI({ baseURL: `${server.url}/v1`, apiKey: 'dummy' });
const lookupOrder = tool('lookup_order', async ({ id }) => ({ id, status: turn.status ?? 'shipped' }));

const paths = [];
for (const plan of JSON.parse(readFileSync('plans.json', 'utf8'))) {
  const { name = 'orders', model = 'gpt-4o', prompt = 'Look up each order.', turns, fails } = plan;
  const orders = agent(name, async (question) => {
    const messages = [
      { role: 'system', content: prompt },
      { role: 'user', content: question },
    ];
    for (turn of turns) {
      const { message } = (await openai.chat.completions.create({ model, messages })).choices[0];
      const [call] = message.tool_calls;
      const order = await lookupOrder(JSON.parse(call.function.arguments));
      messages.push(message, { role: 'tool', tool_call_id: call.id, content: JSON.stringify(order) });
    }
    if (fails) throw new Error('The order is lost.');
    return 'All are on their way.';
  });
  paths.push((await record(orders, 'Where are my orders?')).path);
}
await server.close();
writeFileSync('recorded.json', JSON.stringify(paths));
