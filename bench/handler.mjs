import { once } from 'node:events';
import { createServer } from 'node:http';
import { converse } from './conversation.mjs';
import { serveRounds, timed } from './rounds.mjs';

const REQUESTS = 1000;

/** A request handler that is no part of any run, in a process that has recorded one or has never loaded us. */
await serveRounds(async ({ baseURL, withUs }) => {
  const chat = () => converse({ baseURL, turns: 1, stream: false });
  await (withUs ? (await import('../dist/src/index.js')).agent('chat', chat) : chat)();

  const server = createServer(async (request, response) => {
    const started = Date.now();
    const id = Math.random().toString(36).slice(2);
    const body = Buffer.concat(await request.toArray());
    const reply = await (await fetch(`${baseURL}/chat/completions`, { method: 'POST', body })).json();
    response.end(JSON.stringify({ id, reply, at: new Date().toISOString(), ms: Date.now() - started }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;

  const requests = async () => {
    for (let count = 0; count < REQUESTS; count++) {
      const { reply } = await (await fetch(url, { method: 'POST', body: 'Question 0:' })).json();
      if (reply.id !== 'chatcmpl-0') throw new Error('The handler gave another answer.');
    }
  };
  return async () => ({ ms: await timed(requests) });
});
