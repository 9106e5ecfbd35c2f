import { agent, record, replay, tool } from 'agenttel';
import axios from 'axios';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { drift, roundTrip } from '../../support/runs.js';
import { serve } from '../../support/servers.js';

test("a function among a tool's properties is a step, also one that is added later", async () => {
  const sent = [];
  const original = Object.assign(async () => 1, { batch: async (id) => sent.push(id) });
  const send = tool('send', original);
  original.undo = (id) => sent.push(-id);
  const { batch } = send;
  const sending = (id) => async () => [await batch(id), send.undo(id), await send.call(null), await send.bind(null)()];
  const { run } = await roundTrip(sending(1));
  expect(run.steps.map(({ action }) => action.name)).toEqual(['send.batch', 'send.undo', 'send', 'send']);
  expect((await replay(run, agent('subject', sending(2)))).diff.verdict).toBe('drift');
  expect([sent, send.batch]).toEqual([[1, -1], batch]);
});

test('the methods of a spy are no steps', async () => {
  const spy = tool('spy', vi.fn());
  const run = await record(agent('subject', async () => spy.mockReturnValue(2) && spy()));
  expect([run.output, run.steps.length]).toEqual([2, 1]);
  expect(spy).toHaveBeenCalledOnce();
});

test('a getter in an argument that calls a function is listed and not called', async () => {
  const { run, diff } = await roundTrip(async () => {
    let count = 0;
    const next = () => ++count;
    const ticket = {
      get id() {
        return next();
      },
      get label() {
        return `#${this.id}`;
      },
    };
    await tool('send', async (_) => true)(ticket);
    return ticket.id;
  });
  expect(run.output).toBe(1);
  expect(diff.unchecked.map(({ message }) => /args\S+/.exec(message)[0])).toEqual(['args[0].id', 'args[0].label']);
});

test("a JSON Schema from zod, as in the AI SDK's results, is compared whole", async () => {
  const giving = (type) => async () => z.toJSONSchema(z.object({ q: type }));
  expect((await roundTrip(giving(z.string()))).diff.unchecked).toEqual([]);
  expect((await drift(giving(z.string()), giving(z.number()))).diff.verdict).toBe('drift');
});

test('an axios response replays with its headers, and nothing is unchecked', async () => {
  const server = await serve((_, response) => response.setHeader('content-type', 'application/json').end('[1]'));
  const get = tool('get', (url) => axios.get(url));
  const { run, diff } = await roundTrip(
    async () => {
      const { data, headers } = await get(server.url);
      return [data, headers.get('Content-Type'), headers.has('etag'), [...headers].length, headers];
    },
    { stop: [server] },
  );
  expect(run.output.slice(0, 3)).toEqual([[1], 'application/json', false]);
  expect(diff.unchecked).toEqual([]);
});
