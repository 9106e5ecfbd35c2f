import { readdirSync, statSync } from 'node:fs';
import { CONTESTANTS } from './contestants.mjs';
import { answer } from './conversation.mjs';
import { median, serveRounds, timed } from './rounds.mjs';

await serveRounds(async ({ name, ...work }) => {
  const expected = Array.from({ length: work.turns }, (_, turn) => answer(turn).length).reduce((a, b) => a + b);
  const firstChunks = [];
  const once = await CONTESTANTS[name]({ ...work, onFirstChunk: (ms) => firstChunks.push(ms) });
  const files = readdirSync('.', { recursive: true }).map((path) => statSync(path));
  const bytes = files.reduce((sum, file) => sum + (file.isFile() ? file.size : 0), 0);
  return async () => {
    firstChunks.length = 0;
    const ms = await timed(async () => {
      if ((await once()) !== expected) throw new Error(`${name} gave other answers.`);
    });
    return { ms, bytes, firstChunkMs: median(firstChunks) };
  };
});
