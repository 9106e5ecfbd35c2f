// Usage: npm run fuzz -- [seconds for each parser] [seed]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const HANG_MS = 60_000;

const [seconds = '60', seed = String(Math.floor(Math.random() * 1e6)), ...rest] = process.argv.slice(2);
if (!(Number(seconds) > 0) || !/^\d+$/.test(seed)) {
  console.error('Usage: npm run fuzz -- [seconds for each parser] [seed]');
  process.exit(2);
}
console.log(`Fuzzing each parser for ${seconds} s, with seed ${seed}.`);

const input = join(mkdtempSync(join(tmpdir(), 'agenttel-fuzz-')), 'input');
writeFileSync(input, '');
const vitest = join(dirname(createRequire(import.meta.url).resolve('vitest/package.json')), 'vitest.mjs');
// In threads, so that ending the one process ends a case that hangs.
const child = spawn(process.execPath, [vitest, 'run', '--project=unit', '--pool=threads', 'test/fuzz', ...rest], {
  stdio: 'inherit',
  env: { ...process.env, FUZZ_SECONDS: seconds, FUZZ_SEED: seed, FUZZ_PROGRESS: input },
});

// A loop without end stops the timers of its own thread, so it is watched for from here.
const watchdog = setInterval(() => Date.now() - statSync(input).mtimeMs > HANG_MS && child.kill('SIGKILL'), 1000);
const [status] = await once(child, 'exit');
clearInterval(watchdog);
if (status === null) console.error(`A case hung or crashed. Its input is ${input}.`);
else rmSync(dirname(input), { recursive: true });
process.exitCode = status ?? 1;
