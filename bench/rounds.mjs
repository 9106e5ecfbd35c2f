import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const WARM_UP = 2;

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
export const ratio = (value, base) => Number((value / base).toFixed(2));
/** The one clock that a run neither records nor replays. */
export const now = () => Number(process.hrtime.bigint()) / 1e6;

export async function timed(work) {
  const start = now();
  await work();
  return now() - start;
}

/** Takes turns among the rounds, so that a slow moment of the machine meets them all. Gives each one's medians. */
export async function inTurns(rounds, count) {
  const results = rounds.map(() => []);
  for (let turn = 0; turn < WARM_UP + count; turn++) {
    for (const [index, round] of rounds.entries()) results[index].push(await round());
  }
  return results.map((all) =>
    Object.fromEntries(Object.keys(all[0]).map((key) => [key, median(all.slice(WARM_UP).map((one) => one[key]))])),
  );
}

/** Runs the script once for each of the settings, in a process and a folder of its own, as each patches globals. */
export async function withChildren(script, settings, use) {
  const children = settings.map((one) => {
    const cwd = mkdtempSync(join(tmpdir(), 'agenttel-bench-'));
    const child = fork(new URL(script, import.meta.url), [JSON.stringify(one)], { cwd, execArgv: ['--expose-gc'] });
    const exited = once(child, 'exit');
    const reply = () =>
      Promise.race([once(child, 'message'), exited.then(() => Promise.reject(new Error(`${script} failed.`)))]);
    return { cwd, child, exited, reply, ready: reply() };
  });
  try {
    await Promise.all(children.map(({ ready }) => ready));
    return await use(
      children.map(
        ({ child, reply }) =>
          async () =>
            child.send('go') && (await reply())[0],
      ),
    );
  } finally {
    for (const { child, cwd, exited } of children) {
      child.kill();
      await exited;
      rmSync(cwd, { recursive: true });
    }
  }
}

/** The child's side of `withChildren`. */
export async function serveRounds(prepare) {
  const round = await prepare(JSON.parse(process.argv[2]));
  process.on('message', async () => process.send(await round()));
  process.on('disconnect', () => process.exit());
  process.send('ready');
}
