import { execFileSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { CONTESTANTS, RECORDERS } from './contestants.mjs';
import { answer } from './conversation.mjs';
import { median, serveRounds, timed } from './rounds.mjs';

const RECORD = fileURLToPath(new URL('record.mjs', import.meta.url));

await serveRounds(async ({ name, ...work }) => {
  if (RECORDERS.includes(name)) execFileSync(process.execPath, [RECORD, name, JSON.stringify(work)]);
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
