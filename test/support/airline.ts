import { corpusText } from './corpus.js';

/** The recorded conversations as a scripted provider, and as the systems and customers that the agent talks to. */
export function airline() {
  const conversations = JSON.parse(corpusText('tau-bench/gpt-4o-airline.json')).map(({ traj }) => traj);
  const said = (id, role) => conversations[id].filter((message) => message.role === role);
  const cursors = new Map();
  const next = (id, role, skip = 0) => {
    world.bodiesRun++;
    const index = cursors.get(`${id} ${role}`) ?? skip;
    cursors.set(`${id} ${role}`, index + 1);
    return said(id, role)[index]?.content;
  };
  const world = {
    bodiesRun: 0,
    run: async (id) => next(id, 'tool') ?? '',
    reply: async (id) => next(id, 'user', 1) ?? null,
  };
  const script = ({ body }) => {
    const turn = said(Number(body.user.split('-')[1]), 'assistant')[
      body.messages.filter(({ role }) => role === 'assistant').length
    ];
    // A conversation ends with the customer's last word, which the agent still answers.
    if (!turn) return { text: 'Goodbye.' };
    return {
      text: turn.content ?? undefined,
      toolCalls: turn.tool_calls?.map(({ id, function: call }) => ({ id, ...call })),
    };
  };
  const toolNames = [
    ...new Set(
      conversations
        .flat()
        .flatMap((message) => message.tool_calls ?? [])
        .map((call) => call.function.name),
    ),
  ].sort();
  return { conversations, script, world, toolNames, policy: conversations[0][0].content };
}
