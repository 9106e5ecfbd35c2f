import { expect, test } from 'vitest';
import { project } from '../support/project.js';

const STATEFUL = {
  'counter.cjs': 'let count = 0; exports.next = () => ++count;',
  'node_modules/tally/package.json': '{ "type": "module", "main": "index.js" }',
  'node_modules/tally/index.js': 'let count = 0; export const next = () => ++count;',
  'app.js': `import { agent, tool } from 'agenttel';
import * as tally from 'tally';
import counter from './counter.cjs';
const note = tool('note', async () => true);
let served = 0;
export const desk = agent('desk', async () => {
  globalThis.visits = (globalThis.visits ?? 0) + 1;
  process.env.TRAIL = (process.env.TRAIL ?? '') + '.';
  await note(++served, counter.next(), tally.next(), globalThis.visits, process.env.TRAIL).catch(() => {});
  return served;
});`,
};
const calls = (times) => [
  '--input-type=module',
  '-e',
  `import { desk } from './app.js'; ${'await desk();'.repeat(times)}`,
];
const verdicts = ({ stdout }) => JSON.parse(stdout).map(({ verdict, unchecked }) => [verdict, ...unchecked]);

test('no state passes from one run to the next, whatever the workers, shard or order', async () => {
  const folder = project(STATEFUL);
  // The second run depends on the first, and the third on none.
  await folder.node(calls(2));
  await folder.node(calls(1));
  const [third, second, first] = (await folder.runs()).map(({ path }) => path);
  const replay = async (args) => verdicts(await folder.agenttel(`replay ${args} --json`)).map(([verdict]) => verdict);
  expect(await replay('--all --workers 1')).toEqual(['same', 'drift', 'same']);
  expect(await replay('--all --shard 1/2 --workers 2')).toEqual(['same', 'same']);
  expect(await replay(`${third} ${second} ${first} --workers 1`)).toEqual(['same', 'drift', 'same']);
});

test('nor from one fault to the next, or from one call of the library with no function', async () => {
  const folder = project(STATEFUL);
  await folder.node(calls(1));
  const { faults } = JSON.parse((await folder.agenttel('replay latest --faults --workers 1 --json')).stdout);
  expect(faults.filter(({ verdict }) => verdict !== 'survived')).toMatchObject([{ fault: 'timeout' }]);
  const twice = `import { configure, replay } from 'agenttel'; configure({ diff: { ignore: ['output'] } });
    for (const _ of [1, 2]) { const { diff } = await replay('latest'); console.log(diff.verdict, diff.unchecked.length); }`;
  folder.edit('app.js', 'return served', 'return -served');
  expect((await folder.node(['--input-type=module', '-e', twice])).stdout).toBe('same 0\nsame 0\n');
});

test.each(['latest', '--all'])(
  'replay %s tells an id from a constant in a process of its own, silently',
  async (ref) => {
    const folder = project({
      'app.js': `import { randomBytes } from 'node:crypto';
import { agent, tool } from 'agenttel';
const note = tool('note', async () => true);
const session = randomBytes(12).toString('hex');
let served = 0;
console.error('loaded');
export const desk = agent('desk', () => note(session, randomBytes(12).toString('hex'), ++served, 'k3x9Qm27Zp'));`,
    });
    await folder.node(calls(1));
    expect(await folder.agenttel(`replay ${ref}`)).toMatchObject({ status: 0, stderr: 'loaded\n' });
    folder.edit('app.js', 'k3x9Qm27Zp', 'W8vB41nRtY');
    const { status, stdout } = await folder.agenttel(`replay ${ref}`);
    expect([status, stdout]).toEqual([1, expect.stringContaining('args[3]')]);
    expect(stdout).not.toContain('args[2]');
  },
);

test('where runs must share a process, the output says so', async () => {
  const folder = project(STATEFUL);
  for (const _ of [1, 2]) await folder.node(calls(1));
  const debugged = await folder.node(['--inspect=127.0.0.1:0', folder.cli, 'replay', '--all']);
  expect(debugged.stdout).toContain('had already been replayed in this process');
  const handed = `import { replay } from 'agenttel'; import { desk } from './app.js';
    for (const _ of [1, 2]) {
      const { diff } = await replay('latest', desk);
      console.log(diff.verdict, diff.unchecked.some(({ kind }) => kind === 'shared_state'));
    }`;
  expect((await folder.node(['--input-type=module', '-e', handed])).stdout).toBe('same false\ndrift true\n');
});
