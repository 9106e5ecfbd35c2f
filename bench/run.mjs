import { fork } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { heap, outside, recording, replay, start } from './figures.mjs';
import diff from './scale/diff.mjs';
import store from './scale/store.mjs';
import workers from './scale/workers.mjs';

const PARTS = { replay, recording, outside, start, workers, diff, store, heap };

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
const unknown = names.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from ${Object.keys(PARTS).join(', ')}.`);
  process.exit(2);
}

const server = fork(new URL('server.mjs', import.meta.url));
const [baseURL] = await once(server, 'message');
console.log(`Node ${process.version}, ${availableParallelism()} cores`);
for (const name of names) {
  console.log(`\n${name}`);
  for (const { figure, measured, target } of await PARTS[name](baseURL))
    console.log(`  ${figure.padEnd(88)}${String(measured).padStart(8)}  ${target}`.trimEnd());
}
server.disconnect();
