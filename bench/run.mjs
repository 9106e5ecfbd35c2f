import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { median } from './median.mjs';

const near = (path) => fileURLToPath(new URL(path, import.meta.url));
const node = (args, cwd) => execFileSync(process.execPath, args, { cwd, encoding: 'utf8' });
const ratio = (value, base) => Number((value / base).toFixed(1));

/** In a process and a folder of its own, because each patches the same globals. */
function measure(name, work) {
  const folder = mkdtempSync(join(tmpdir(), 'agenttel-bench-'));
  try {
    return JSON.parse(
      node([near('contest.mjs'), name, JSON.stringify(work)], folder)
        .trim()
        .split('\n')
        .at(-1),
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const server = fork(near('server.mjs'));
const [baseURL] = await once(server, 'message');
const [replays, files, recording] = [{}, {}, {}];
for (const turns of [20, 200]) {
  for (const stream of [false, true]) {
    const work = { turns, stream, baseURL };
    const label = `${turns} turns${stream ? ', streamed' : ''}`;
    const floor = measure('floor', work).ms;
    const results = ['agenttel', 'aimock', 'msw', 'nock', 'polly'].map((name) => [name, measure(name, work)]);
    replays[label] = Object.fromEntries(results.map(([name, { ms }]) => [name, ratio(ms, floor)]));
    files[label] = Object.fromEntries(
      results.flatMap(([name, { bytes }]) => (bytes ? [[name, Math.round(bytes / 1000)]] : [])),
    );
    recording[label] = ratio(measure('recorded', work).ms, measure('unrecorded', work).ms);
  }
}
server.disconnect();

const bare = await median(() => node(['-e', '0']));
const starts = { 'agenttel --help': [near('../dist/cli/main.js'), '--help'], import: [near('../dist/src/index.js')] };
for (const [name, args] of Object.entries(starts)) starts[name] = ratio(await median(() => node(args)), bare);

console.log(`Node ${process.version}`);
for (const [title, table] of [
  ['Replay, against the floor', replays],
  ['File, in KB', files],
  ['Recording, against the same run unrecorded', recording],
  ['Start, against `node -e 0`', starts],
]) {
  console.log(`\n${title}`);
  console.table(table);
}
