import { readdirSync, statSync } from 'node:fs';
import { CONTESTANTS } from './contestants.mjs';
import { answer } from './conversation.mjs';
import { median } from './median.mjs';

const [name, json] = process.argv.slice(2);
const work = JSON.parse(json);
const expected = Array.from({ length: work.turns }, (_, turn) => answer(turn).length).reduce((a, b) => a + b);
const once = await CONTESTANTS[name](work);
const sizes = readdirSync('.', { recursive: true })
  .map((path) => statSync(path))
  .filter((stat) => stat.isFile());
const ms = await median(async () => {
  if ((await once()) !== expected) throw new Error(`${name} gave other answers.`);
});
console.log(JSON.stringify({ ms, bytes: sizes.reduce((sum, { size }) => sum + size, 0) }));
process.exit();
