import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { loadRun } from 'agenttel';
import { expect, test } from 'vitest';
import { project } from '../support/project.js';
import { seeded } from '../support/runs.js';

const KILLS = 100;

// It prints each step once it has the result. A few results are large, so that a kill can fall inside a write.
const MAIN = `import { writeSync } from 'node:fs';
  import { agent, currentRunId, tool } from 'agenttel';
  const work = tool('work', async (n) => \`\${n} é \`.repeat(n % 5 === 0 ? 20_000 : 20));
  const lane = async (first) => {
    for (let n = first; n < first + 4; n++) {
      await work(n);
      writeSync(1, \`\${currentRunId()} \${n}\\n\`);
    }
  };
  const subject = agent('subject', () => Promise.all([lane(1), lane(5)]));
  for (;;) await subject();`;

async function killed(folder, store, steps) {
  const running = folder.start(process.execPath, ['main.js'], { AGENTTEL_STORE: store });
  // The child goes on while the signal is on its way, so it is hit anywhere in a step or between runs.
  running.child.stdout.on('data', () => running.stdout.split('\n').length > steps && running.child.kill('SIGKILL'));
  const { stdout, stderr, child } = await running.closed;
  expect([child.signalCode, stderr]).toEqual(['SIGKILL', '']);
  return stdout.trim().split('\n');
}

test(`kill -9 at ${KILLS} points while recording leaves every finished step readable`, {
  timeout: 600_000,
}, async () => {
  const folder = project({ 'main.js': MAIN });
  const random = seeded(9);
  const points = Array.from({ length: KILLS }, (_, kill) => [`store/${kill}`, 1 + Math.floor(random() * 20)]).values();
  let incomplete = 0;
  const lane = async () => {
    for (const [store, steps] of points) {
      const finished = await killed(folder, store, steps);
      const runs = join(folder.path, store, 'subject');
      const paths = readdirSync(runs).map((name) => join(runs, name));
      const read = [];
      // A kill between the opening of a file and its first line leaves it empty.
      for (const run of await Promise.all(paths.filter((path) => statSync(path).size > 0).map(loadRun))) {
        expect(run.notices.filter(({ kind }) => kind !== 'cut_off')).toEqual([]);
        incomplete += Number(run.status === 'incomplete');
        read.push(...run.steps.map(({ observation }) => `${run.run_id} ${Number.parseInt(observation.result, 10)}`));
      }
      expect(read).toEqual(expect.arrayContaining(finished));
    }
  };
  await Promise.all([lane(), lane()]);
  expect(incomplete).toBeGreaterThan(KILLS / 4);

  folder.write({ 'store/0/subject/empty.jsonl': '' });
  const pruned = await folder.agenttel('prune --older-than 0s --json', { AGENTTEL_STORE: 'store' });
  expect([pruned.status, JSON.parse(pruned.stdout).problems]).toEqual([0, []]);
});
