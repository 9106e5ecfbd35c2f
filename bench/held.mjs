import { agent, record, replay } from '../dist/src/index.js';
import { converse } from './conversation.mjs';
import { serveRounds } from './rounds.mjs';

/** The heap that a run holds at its last turn. The requests that it has sent by then come to 21 MB. */
await serveRounds(({ baseURL }) => {
  let held;
  const heap = () => {
    globalThis.gc();
    return process.memoryUsage().heapUsed;
  };
  const chat = agent('chat', async (turns) => {
    const before = heap();
    await converse({ baseURL, turns, stream: false });
    held = heap() - before;
  });
  return async () => {
    await replay(await record(chat, 2), chat);
    const run = await record(chat, 200);
    const recording = held;
    await replay(run, chat);
    return { recording, replaying: held };
  };
});
