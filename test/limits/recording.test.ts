import { agent, loadRun, record, replay, tool } from 'agenttel';
import { expect, test } from 'vitest';
import { configured } from '../support/runs.js';
import { MB, nested } from './files.js';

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

test('the deepest value that is stored fits the depth that is read', async () => {
  const deep = JSON.parse(nested(300, '{"$type":', '}'));
  const run = await record(agent('subject', async () => (await give(() => deep)) === deep));
  expect(await loadRun(run.path)).toMatchObject({ status: 'success', output: true });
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
