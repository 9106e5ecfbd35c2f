import { agent, record, replay, replayFaults, tool } from 'agenttel';
import 'agenttel/vitest';
import { describe, expect, test } from 'vitest';
import { calling, kinds, toolLoop } from '../../../support/runs.js';
import { provider, serve } from '../../../support/servers.js';
import { ASKERS } from './askers.js';

async function shop() {
  const server = await provider([calling('lookup', { id: 42 }), { text: 'It has shipped.' }]);
  const lookup = tool('lookup', async () => ({ status: 'shipped' }));
  const subject = agent('shop', () => toolLoop(server.openai, { lookup }, 'Where is 42?'));
  return { server, subject, run: await record(subject) };
}

const verdicts = (results) => Object.fromEntries(results.map(({ fault, verdict }) => [fault, verdict]));

describe.each(Object.entries(ASKERS))('%s', (name, ask) => {
  test('takes a replaced answer, a fault and a live answer', async () => {
    const server = await provider([{ text: 'At the depot.' }, { text: 'On its way.' }], {
      http2: name.startsWith('bedrock'),
    });
    const subject = agent('asker', () => ask(server.url));
    const run = await record(subject);
    const set = await replay(run, subject, { set: { 1: 'Lost at sea, alas.' } });
    expect([set.run.output, set.run.steps[0].observation.text]).toEqual(['Lost at sea, alas.', 'Lost at sea, alas.']);

    const { run: failed, diff } = await replay(run, subject, { fail: { 1: 429 } });
    expect(diff.changes[0]).toMatchObject({ kind: 'model_response', path: 'response.status', before: 200, after: 429 });
    expect(failed.steps[0]).toMatchObject({ answer: 'fault', observation: { status: 429 } });
    // Google's SDK alone does not retry.
    expect(failed.output ?? failed.error.status).toBe(name.startsWith('gemini') ? 429 : 'At the depot.');
    expect((await replay(run, subject, { fail: { 1: 'malformed' } })).run.output).not.toBe('At the depot.');
    expect(server.requests).toHaveLength(1);

    const live = (await replay(run, subject, { live: 'model', from: 1 })).run;
    expect([live.output ?? live.error, live.steps[0].answer, server.requests.length]).toEqual([
      'On its way.',
      'live',
      2,
    ]);
  });
});

describe('set', () => {
  test("replaces a tool's result, and notes what was altered", async () => {
    const { run, subject } = await shop();
    const { run: derived, diff } = await replay(run, subject, { set: { 2: { status: 'lost', on: new Date(0) } } });
    expect(derived.steps[1]).toMatchObject({ answer: 'set', observation: { result: { on: new Date(0) } } });
    expect(derived.steps[2].action.body.json.messages.at(-1).content).toContain('lost');
    expect(kinds(diff)[0]).toBe('tool_result');
    expect(derived.derived).toMatchObject({ parent: run.run_id, set: [2] });
  });

  test('makes the model call a tool', async () => {
    const { run, subject } = await shop();
    const { run: derived } = await replay(run, subject, {
      set: { 1: { tool_calls: [{ name: 'lookup', arguments: { id: 7 } }] } },
    });
    expect(derived).toHaveCalledTool('lookup', { id: 7 });
  });

  test('replaces an HTTP body, a stream and a result that is no promise', async () => {
    const server = await serve((_, response) => response.end('{"n":1}'));
    const words = tool('words', async function* () {
      yield 'a';
    });
    const sum = tool('sum', () => 1);
    const subject = agent('mixed', async () => {
      const all = [await (await fetch(server.url)).json()];
      for await (const word of words()) all.push(word);
      return [...all, sum()];
    });
    const { run } = await replay(await record(subject), subject, { set: { 1: { n: 2 }, 2: ['x', 'y'], 3: 5 } });
    expect(run.output).toEqual([{ n: 2 }, 'x', 'y', 5]);
  });

  test('keeps a secret in the value out of the run', async () => {
    const { run, subject } = await shop();
    const key = `sk-proj-${'Ab3'.repeat(16)}`;
    const { run: derived } = await replay(run, subject, { set: { 2: { key }, 3: `Use ${key} now.` } });
    expect(JSON.stringify(derived)).not.toContain(key);
  });

  test('says when the step never came', async () => {
    const { run, subject } = await shop();
    const { diff } = await replay(run, subject, { set: { 1: 'Done.', 2: {} } });
    expect(diff.notices).toContainEqual(expect.objectContaining({ kind: 'not_reached', step: 2 }));
  });

  test.each([
    [{ set: { 9: 1 } }, 'has no step 9'],
    [{ set: { 1: 5 } }, "is a model's answer"],
    [{ set: { 1: { tool_calls: [{}] } } }, 'needs a "name"'],
    [{ fail: { 1: 404 } }, 'no fault "404"'],
    [{ live: 'all' }, '"all" cannot be live'],
    [{ model: 'other' }, 'Add --live model'],
  ])('refuses %j', async (options, message) => {
    const { run, subject } = await shop();
    await expect(replay(run, subject, options)).rejects.toThrow(message);
  });
});

describe('faults', () => {
  test("an SDK retries and gets the recorded answer, after its own timeout on the replay's clock", async () => {
    const { run, subject, server } = await shop();
    const results = await replayFaults(run, subject, { steps: [1] });
    expect(verdicts(results)).toEqual({
      429: 'survived',
      500: 'survived',
      timeout: 'survived',
      reset: 'survived',
      malformed: 'failed',
    });
    expect(results[2].delay_ms).toBeGreaterThanOrEqual(600_000);
    expect(server.requests).toHaveLength(2);
  });

  test('a tool with no guard fails or hangs the agent', async () => {
    const { run, subject } = await shop();
    const results = await replayFaults(run, subject, { steps: [2] });
    expect(verdicts(results)).toEqual({
      429: 'failed',
      500: 'failed',
      timeout: 'hung',
      reset: 'failed',
      malformed: 'survived',
    });
    expect(results[4].reused_answers).toBe(true);
  });

  test('a blind retry repeats a side effect, unless the call was turned away or is safe', async () => {
    let charges = 0;
    const charge = tool('charge', async () => `receipt ${++charges}`);
    const inTime = () => Promise.race([charge(), new Promise((_, reject) => setTimeout(reject, 30_000).unref())]);
    const subject = agent('till', () => inTime().catch(inTime));
    const run = await record(subject);
    expect(verdicts(await replayFaults(run, subject))).toEqual({
      429: 'survived',
      500: 'repeated',
      timeout: 'repeated',
      reset: 'repeated',
      malformed: 'changed',
    });
    await expect(subject).toSurviveFaults(run, { safeToRepeat: ['char*'], allow: ['changed'] });
    await expect(expect(subject).toSurviveFaults(run)).rejects.toThrow(
      'After 500 at step 1, the agent calls charge again.',
    );
    expect(charges).toBe(1);
  });

  test('a retry with other arguments repeats, a new call is unrecorded, and another error is a failure', async () => {
    const [charge, refund] = ['charge', 'refund'].map((name) => tool(name, async () => 'done'));
    const verdictOf = async (fn) => {
      const subject = agent('till', fn);
      return (await replayFaults(await record(subject), subject, { faults: [500] }))[0].verdict;
    };
    expect(await verdictOf(() => charge({ attempt: 1 }).catch(() => charge({ attempt: 2 })))).toBe('repeated');
    expect(await verdictOf(() => charge().catch(() => refund().catch(() => 'done')))).toBe('unrecorded');
    expect(await verdictOf(() => charge().then(() => Promise.reject(new Error('wrong'))))).toBe('failed');
  });

  test('a key that is made anew for a retry shows as another key', async () => {
    const charge = tool('charge', async () => 'done');
    const subject = agent('till', () => charge(crypto.randomUUID()).catch(() => charge(crypto.randomUUID())));
    const { run } = await replay(await record(subject), subject, { fail: { 1: 500 } });
    expect(new Set(run.steps.map(({ action }) => action.args[0])).size).toBe(2);
  });

  test('a reset cuts a stream in the middle', async () => {
    const server = await provider([{ text: 'one two three four five six' }]);
    const subject = agent('reader', async () => {
      let text = '';
      try {
        const stream = await server.openai.chat.completions.create({ model: 'm', messages: [], stream: true });
        for await (const chunk of stream) text += chunk.choices[0].delta.content ?? '';
      } catch (error) {
        return [text, error.cause.code];
      }
    });
    const { run } = await replay(await record(subject), subject, { fail: { 1: 'reset' } });
    expect(run.output).toEqual([expect.stringMatching(/^one two( three)?$/), 'ECONNRESET']);
  });
});
