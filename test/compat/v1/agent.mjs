import { agent, currentInvocation, effect, tool } from 'agenttel';
import OpenAI from 'openai';

const stock = tool('stock', async ({ item }) => ({ item, left: 3n, sizes: new Set([52, 54]), checked: new Date(0) }));
const owner = tool('owner', async () => ({ email: 'ada@mail.org', password: 'dummy-password' }));
const broken = tool('broken', () => {
  throw Object.assign(new RangeError('No such shelf.'), { code: 'SHELF' });
});
const ticker = tool('ticker', async function* () {
  yield* ['a', 'b'];
});

const writer = agent('writer', async (content) => {
  const request = { model: 'gpt-4o-mini', messages: [{ role: 'user', content }], stream: true };
  let text = '';
  for await (const chunk of await new OpenAI().chat.completions.create(request))
    text += chunk.choices[0]?.delta.content ?? '';
  return text;
});

/** Uses each kind of step, value and recorded read. */
export const shop = agent('shop', async (item) => {
  const [{ left }, { email }] = await Promise.all([stock({ item }), owner()]);
  await new Promise((resolve) => setTimeout(resolve, 5));
  const ticks = [];
  for await (const tick of ticker()) ticks.push(tick);
  const code = await Promise.resolve()
    .then(broken)
    .catch((error) => error.code);
  const approved = await currentInvocation().humanCheckpoint('approval', 'Write to the owner?', async () => true);
  const drafts = [await writer(`Tell ${email} that ${left} are left.`), await writer(`Tell ${email} again.`)];
  const reads = [Date.now(), Math.random(), crypto.randomUUID(), effect('flag', () => 'on')];
  return { ticks, code, approved, drafts, reads };
});
