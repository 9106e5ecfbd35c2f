import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { metrics, trace } from '@opentelemetry/api';
import { logs } from '@opentelemetry/api-logs';
import { agent, effect, loadRun, record, replay, tool } from 'agenttel';
import { expect, test } from 'vitest';
import { readTrajectory } from '../../src/format/trajectory/reader.js';
import { FileJournal } from '../../src/store/file-journal.js';
import { writeRun } from '../../src/store/folder.js';
import { EXAMPLES } from '../format/providers/examples.js';
import { project } from '../support/project.js';
import { configured, roundTrip } from '../support/runs.js';
import { serve } from '../support/servers.js';
import { archive, HEADER, MB, nested, SMALL_HEAP } from './files.js';

const give = tool('give', async (make) => make());
const notices = (run) => run.notices.map(({ kind, message }) => `${kind}: ${message}`);

test.each([
  ['text past the limit of a body', () => 'x'.repeat(64 * MB + 1)],
  ['bytes past that limit', () => Buffer.alloc(64 * MB + 1)],
  ['a list of a billion holes', () => Array(1e9)],
  ['nesting without end', () => JSON.parse(nested(100_000))],
])('a result with %s reaches the agent, and the rest of the run is kept', async (_, make) => {
  const subject = agent('subject', async () => {
    const { large, small } = await give(() => ({ large: make(), small: 'kept' }));
    return [large.length, small, await give(() => 'later')];
  });
  const run = await loadRun((await record(subject)).path);
  expect(run).toMatchObject({ status: 'success', output: [make().length, 'kept', 'later'] });
  expect(run.steps[0].observation.result.small).toBe('kept');
  expect(notices(run)).toEqual([expect.stringMatching(/^not_stored: .*tool give.*oversized value/)]);
});

test.each([200_000, 1_900_000, 2_100_000])(
  'under a 512 MB heap, %i rows reach the agent, and its run can be read',
  async (rows) => {
    const folder = project({
      'agent.js': `import { agent, record, tool } from 'agenttel';
      const find = tool('find', async () => ({ rows: Array.from({ length: ${rows} }, () => ({ a: 1 })), more: true }));
      const { output, steps, notices } = await record(agent('rows', async () => (await find()).rows.length));
      console.log(JSON.stringify([output, steps[0].observation.result.more, notices.map(({ kind }) => kind)]));`,
    });
    const { stdout } = await folder.node(['agent.js'], SMALL_HEAP);
    expect(JSON.parse(stdout)).toEqual([rows, true, rows > 200_000 ? ['not_stored'] : []]);
  },
);

test('an argument past the limit is marked as not compared', async () => {
  const length = tool('length', async (text) => text.length);
  const run = await record(agent('subject', () => length('x'.repeat(64 * MB + 1))));
  expect([run.output, notices(run)]).toEqual([64 * MB + 1, [expect.stringMatching(/^not_stored: .*not compared/)]]);
});

test.each([
  ['bytes', () => Buffer.alloc(64 * MB), Buffer.from('start')],
  ['items', () => ({ text: 'x'.repeat(64 * MB - 10) }), 'start'],
])('a stream of %s past the limit reaches the agent whole, and its start is kept', async (_, large, first) => {
  const pour = tool('pour', async function* () {
    yield first;
    yield large();
    yield first;
  });
  const run = await record(
    agent('subject', async () => {
      let count = 0;
      for await (const _ of pour()) count++;
      return count;
    }),
  );
  const { items, body } = run.steps[0].observation;
  expect([run.output, items ?? [body.text], notices(run)]).toEqual([
    3,
    ['start'],
    [expect.stringMatching(/^not_stored: The stream.*cut off/)],
  ]);
});

test('bodies past the limit go through, compressed or not, and none is stored unredacted', async () => {
  const packed = archive('ada@example.org ', ['x', 64 * MB]);
  const server = await serve((_, response) => response.setHeader('content-encoding', 'gzip').end(packed));
  const post = async (body, headers) => {
    const [response] = await once(request(server.url, { method: 'POST', headers }).end(body), 'response');
    return Buffer.concat(await response.toArray()).equals(packed);
  };
  const subject = agent('subject', async () => [
    await post(Buffer.alloc(64 * MB + 1), {}),
    await post(packed, { 'content-encoding': 'gzip' }),
  ]);
  const run = await record(subject);
  expect([run.output, server.requests.map(({ body }) => body.length)]).toEqual([
    [true, true],
    [64 * MB + 1, packed.length],
  ]);
  expect(run.steps.map(({ action, observation }) => [action.body, observation.body])).toEqual(
    Array(2).fill([{ text: '<oversized body>' }, undefined]),
  );
  expect(notices(run)).toEqual(
    [/request.*neither stored nor compared/, /step 1 .* left out/, /step 2 .* left out/].map((text) =>
      expect.stringMatching(text),
    ),
  );
});

test('the deepest value that is stored fits the depth that is read', async () => {
  const deep = JSON.parse(nested(300, '{"$type":', '}'));
  const run = await record(agent('subject', async () => (await give(() => deep)) === deep));
  expect(await loadRun(run.path)).toMatchObject({ status: 'success', output: true });
});

test.each([499, 1100, 100_000])('a request and a response nested %i deep are recorded and replayed', async (depth) => {
  const text = `{"messages":[${nested(depth, '{"a":', '}')}]}`;
  const server = await serve((_, response) => response.setHeader('content-type', 'application/json').end(text));
  const { run } = await roundTrip(async () => (await fetch(server.url, { method: 'POST', body: text })).text(), {
    stop: [server],
  });
  expect([run.output, run.steps[0].action.body, run.notices]).toEqual([text, { text }, []]);
});

test.each([
  ['text/event-stream', (json) => `data: ${json}\n\n`],
  ['application/json', (json) => `{"candidates":${json}}`],
])('a response in %s that is too deep to walk is redacted as text, and replays', async (type, framed) => {
  const text = framed(`{"to":"ada@example.org","a":${nested(100_000)}}`);
  const server = await serve((_, response) => response.setHeader('content-type', type).end(text));
  const { run } = await roundTrip(async () => (await (await fetch(server.url)).text()).includes('@'), {
    stop: [server],
  });
  expect([run.output, run.notices, readFileSync(run.path, 'utf8').includes('ada@')]).toEqual([true, [], false]);
});

const DEEP = nested(1100, '{"a":', '}');
const chatCall = (args) => `{"choices":[{"message":{"tool_calls":[{"function":{"name":"f","arguments":${args}}}]}}]}`;

test.each([
  ['/v1/chat/completions', chatCall(JSON.stringify(DEEP))],
  ['/v1/chat/completions', chatCall(DEEP)],
  ['/v1/responses', `{"output":[{"type":"computer_call","call_id":"c","action":${DEEP}}]}`],
  ['/v1/messages', `{"type":"message","content":[{"type":"tool_use","name":"f","input":${DEEP}}]}`],
  [
    '/v1beta/models/m:generateContent',
    `{"candidates":[{"content":{"parts":[{"functionCall":{"name":"f","args":${DEEP}}}]}}]}`,
  ],
  ['/model/m/converse', `{"output":{"message":{"content":[{"toolUse":{"name":"f","input":${DEEP}}}]}}}`],
  ['/model/m/invoke', `{"text":"","tool_calls":[{"name":"f","parameters":${DEEP}}]}`],
])('tool arguments from %s that are too deep are kept as text, and the run replays', async (path, text) => {
  const server = await serve((_, response) => response.setHeader('content-type', 'application/json').end(text));
  const body = JSON.stringify(Object.values(EXAMPLES).find((example) => example.path === path).request);
  const { run } = await roundTrip(async () => (await fetch(server.url + path, { method: 'POST', body })).text(), {
    stop: [server],
  });
  expect([run.output, run.steps[0].observation.tool_calls[0].arguments, run.notices]).toEqual([text, DEEP, []]);
});

test('a recorded server stores no body that is too large to redact', async () => {
  const server = await serve((_, response) => response.end('{"choices":[]}'));
  const folder = project({
    'packed.gz': archive('ada@example.org ', ['x', 64 * MB]),
    'app.js': `import { readFileSync } from 'node:fs';
      import { createServer, request } from 'node:http';
      const [packed, headers] = [readFileSync('packed.gz'), { 'content-encoding': 'gzip' }];
      const app = createServer(async (incoming, response) => {
        await incoming.toArray();
        await (await fetch('${server.url}/v1/chat/completions', { method: 'POST', body: '{"model":"m","messages":[]}' })).text();
        response.writeHead(200, headers).end(packed);
      }).listen(0, '127.0.0.1', () =>
        request({ port: app.address().port, host: '127.0.0.1', method: 'POST', headers, agent: false }, (answer) =>
          answer.resume().on('end', () => app.close())).end(packed));`,
  });
  await folder.agenttel('record -- node app.js');
  const runs = await Promise.all((await folder.runs()).map(({ path }) => loadRun(join(folder.path, path))));
  const run = runs.find(({ input }) => input[0]?.method === 'POST');
  expect([run.input[0].body, run.output.body]).toEqual([undefined, undefined]);
  expect(notices(run)).toEqual(
    [/request is larger than 64 MB/, /response is larger than 64 MB/].map((text) => expect.stringMatching(text)),
  );
});

async function expectCut(fn, args, cause, steps) {
  let output: unknown;
  const subject = agent('subject', async (...input) => {
    output = await fn(...input);
  });
  const run = await loadRun((await record(subject, ...args)).path);
  expect([output, run.status, run.steps.length]).toEqual(['done', 'incomplete', steps]);
  expect(notices(run)).toEqual([expect.stringMatching(cause)]);
  await expect(replay(run, subject)).rejects.toThrow(cause);
}

// Each of these characters takes six bytes in JSON.
const escaped = (bytes) => '\u0001'.repeat(bytes / 6 + 1);

test('a line past the limit ends the recording, with a notice, and the agent goes on', async () => {
  configured({ redact: { enabled: false } });
  const work = async () => {
    for (const result of ['small', escaped(128 * MB), 'later']) await give(() => result);
    return 'done';
  };
  await expectCut(work, [], /stops before step 2: it is larger than the limit of 128 MB/, 1);
});

test('so does an input past it, and the run is still there', async () => {
  configured({ redact: { enabled: false } });
  await expectCut(async () => 'done', [escaped(128 * MB)], /stops before its input/, 0);
});

const stepWith = (step, result) => ({
  type: 'step',
  step,
  role: 'tool',
  action: { name: `give ${typeof result === 'string' ? step : ''}` },
  observation: { result },
  state_hash: '',
  turns: [0, 0],
  start_ms: 0,
  duration_ms: 0,
});

test('the recorder stops at the very step at which a reader would refuse the expanded run', async () => {
  const journal = new FileJournal(join(process.env.AGENTTEL_STORE, 'expanded.jsonl'));
  const shared = ['x'.repeat(4 * MB)];
  journal.write([JSON.parse(HEADER), ...Array.from({ length: 2100 }, (_, at) => stepWith(at + 1, shared))]);
  const { steps, notices } = readTrajectory(journal.path);
  expect([steps.length, notices[0].message]).toEqual([2047, expect.stringMatching(/before step 2048.*limit of 8 GB/)]);
});

test('a run that would make too large a file is not written, and the file that is there stays', () => {
  const path = join(process.env.AGENTTEL_STORE, 'kept.jsonl');
  writeFileSync(path, HEADER);
  const text = 'x'.repeat(64 * MB);
  const lines = [JSON.parse(HEADER), ...[1, 2, 3, 4].map((step) => stepWith(step, text))];
  expect(() => writeRun(path, lines)).toThrow(/because of step 4: it makes the file larger than the limit of 256 MB/);
  expect(readFileSync(path, 'utf8')).toBe(HEADER);
});

const ODD = [
  Number.NaN,
  Number.POSITIVE_INFINITY,
  -1,
  0.5,
  1e300,
  5n,
  null,
  undefined,
  '',
  { toString: 1 },
  [[1]],
  Symbol('s'),
];
const USES = {
  'an agent': (odd) => agent(odd, () => 1, { tags: [odd], conversationId: odd })(),
  'a tool': (odd) => tool(odd, () => 1)(),
  'an effect': (odd) => effect(odd, () => 1),
  'a timer': (odd) => clearTimeout(setTimeout(() => {}, odd)),
  'an interval': (odd) => clearInterval(setInterval(() => {}, odd)),
  'a metric': (odd) => metrics.getMeter('app').createCounter('count').add(odd, { odd }),
  "a metric's name": (odd) => metrics.getMeter('app').createHistogram(odd).record(1),
  'a sum': () => [1, 2].map(() => metrics.getMeter('app').createCounter('sum').add(1e308)),
  'a span': (odd) =>
    trace.getTracer('app').startSpan(odd, { kind: odd, startTime: odd, attributes: { odd } }).addEvent(odd).end(odd),
  "a span's status": (odd) =>
    trace.getTracer('app').startSpan('s').setStatus({ code: 2, message: odd }).updateName(odd).end(),
  'a log record': (odd) => logs.getLogger('app').emit({ body: odd, severityText: odd, timestamp: odd, eventName: odd }),
};

test.each(Object.keys(USES))('no odd value given to %s makes a file that the reader refuses', async (use) => {
  const refused = [];
  for (const odd of ODD) {
    const subject = agent('subject', async () => USES[use](odd));
    await record(subject).catch((error) => refused.push(`${inspect(odd)}: ${error.message.replace(/^\S+/, '')}`));
  }
  expect(refused).toEqual([]);
});
