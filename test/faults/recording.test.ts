import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { agent, record, tool } from 'agenttel';
import { expect, test } from 'vitest';
import { project } from '../support/project.js';
import { expectFaithful } from '../support/runs.js';
import { serve } from '../support/servers.js';

const cyclic = { name: 'loop' };
cyclic.self = cyclic;
const touchy = Object.defineProperty({ name: 'touchy' }, 'boom', {
  enumerable: true,
  get() {
    throw new Error('Do not read me.');
  },
});

test.each([
  ['a cycle', cyclic, (value) => value.self.self.name],
  ['a getter that throws', touchy, (value) => value.name],
  ['50 MB of text', 'lorem ipsum '.repeat(50e6 / 12), (value) => value.length],
])('a tool result with %s reaches the agent as it is, and replays', async (_, value, read) => {
  const give = tool('give', async () => value);
  const subject = agent('subject', async () => read(await give()));
  const run = await record(subject);
  expect(run.output).toBe(read(value));
  await expectFaithful(run, subject);
});

const MAIN = `import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { agent, tool } from 'agenttel';
  const step = tool('step', async (n) => 'x '.repeat(1000) + n);
  console.log(await agent('a', async () => { for (let n = 0; n < 40; n++) await step(n); return 'done'; })());`;

test('a disk that fills up costs one warning, and the steps before stay readable', async () => {
  const folder = project({ 'main.js': MAIN });
  // Past the limit on a file's size, a write is cut short and the next one fails, as on a full disk.
  const script = `trap '' XFSZ; ulimit -f 40; exec "$0" main.js`;
  const { status, stdout, stderr } = await folder.run('bash', ['-c', script, process.execPath]);
  expect([status, stdout, stderr.trim().split('\n')]).toEqual([0, 'done\n', [expect.stringContaining('EFBIG')]]);
  const { status: outcome, steps } = JSON.parse((await folder.agenttel('show latest --json')).stdout);
  expect([outcome, steps.length > 3]).toEqual(['incomplete', true]);
});

test('a disk that is full from the start is left with no damaged file', async () => {
  const folder = project({ 'main.js': MAIN });
  const script = `trap '' XFSZ; ulimit -f 0; exec "$0" main.js`;
  const { status, stdout, stderr } = await folder.run('bash', ['-c', script, process.execPath]);
  expect([status, stdout, stderr]).toEqual([0, 'done\n', expect.stringMatching(/EFBIG.*is not recorded/)]);
  expect(readdirSync(join(folder.path, 'trajectories/a'))).toEqual([]);
});

test('a dead OTLP endpoint loses no run', async () => {
  const dead = await serve(() => {});
  await dead.close();
  const folder = project({ 'main.js': MAIN });
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: dead.url, OTEL_EXPORTER_OTLP_TIMEOUT: '500' };
  expect(await folder.node(['main.js'], env)).toMatchObject({
    status: 0,
    stdout: 'done\n',
    stderr: expect.stringContaining('Cannot export'),
  });
  expect(await folder.runs()).toMatchObject([{ status: 'success', steps: 40 }]);
});
