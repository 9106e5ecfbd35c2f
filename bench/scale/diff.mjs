import assert from 'node:assert/strict';
import { ratio } from '../rounds.mjs';
import { agenttel, inProject, recordOrders } from './command.mjs';

const ROUNDS = 3;

/** How the second run differs from the first, and the kinds of change that the diff must then report. */
const DRIFTS = {
  'two edits': {
    plan: (turns) => ({
      prompt: 'Look up every order.',
      turns: turns.with(turns.length / 2, { ...turns[turns.length / 2], status: 'lost' }),
    }),
    kinds: ['system_prompt', 'tool_result'],
  },
  // Of every ten turns, one is dropped, two are changed and two swap places.
  'half of the steps changed, removed or reordered': {
    plan: (turns) => ({
      turns: turns.flatMap((turn, at) => {
        const drifted = [[], { ...turn, status: 'lost' }, turns[at + 1], turns[at - 1], { ...turn, fields: 'all' }];
        return at % 10 < 5 ? turn : drifted[at % 5];
      }),
    }),
    kinds: ['step_removed', 'tool_result', 'step_reordered', 'tool_arguments'],
  },
};

/** `diff` of two conversations of 2,000 steps, against two of 200. */
export default async function diff() {
  const [small, large] = [
    await inProject((folder) => diffs(folder, 200)),
    await inProject((folder) => diffs(folder, 2000)),
  ];
  return Object.keys(DRIFTS).flatMap((name, at) => [
    {
      figure: `Time of diff, 2,000 steps against 200, ${name}`,
      measured: ratio(large[at].ms, small[at].ms),
      target: 'at most 15',
    },
    { figure: `Peak MB of diff, 2,000 steps, ${name}`, measured: large[at].peakMb, target: 'under 1000' },
  ]);
}

function diffs(folder, steps) {
  const turns = Array.from({ length: steps / 2 }, (_, at) => ({ id: `order-${at}` }));
  const drifts = Object.values(DRIFTS);
  const [before, ...others] = recordOrders(folder, [{ turns }, ...drifts.map(({ plan }) => plan(turns))]);
  return drifts.map(({ kinds }, at) => {
    const rounds = Array.from({ length: ROUNDS }, () => agenttel(folder, ['diff', before, others[at], '--json'], 1));
    const median = rounds.sort((a, b) => a.ms - b.ms)[Math.floor(ROUNDS / 2)];
    check(JSON.parse(median.stdout), kinds, steps);
    return { ms: median.ms, peakMb: Math.max(...rounds.map(({ peakMb }) => peakMb)) };
  });
}

function check({ changes, totals }, kinds, steps) {
  const all = changes.flatMap((change) => [change, ...change.consequences]);
  assert.equal(totals.before.steps, steps);
  for (const kind of kinds)
    assert.ok(
      all.some((change) => change.kind === kind),
      `The diff reports ${kind}.`,
    );
  const last = all.reduce((latest, { step, repeats }) => Math.max(latest, repeats.at(-1) ?? step), 0);
  assert.ok(last >= steps - 10, 'The diff reaches the end of the runs.');
}
