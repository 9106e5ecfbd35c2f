import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { seeded } from '../support/runs.js';
import { mutator } from './mutate.js';

const { FUZZ_SEED = '1', FUZZ_SECONDS, FUZZ_PROGRESS } = process.env;

/** What the engine says, where we should have said something. */
export const UNCLEAR =
  /Cannot (read prop|convert|use 'in'|set prop|destructure|redefine)|is not (a function|iterable)|Invalid (time|array length|string length|URL)|call stack|URI malformed|\[object |must be of type/;

const PROTOTYPES = [Object, Array, Function, String, Error, Map, Set].map(({ prototype }) => prototype);
const members = () => PROTOTYPES.map((prototype) => Reflect.ownKeys(prototype).length).join();

function problemOf(error) {
  if (error?.name === 'AgenttelError' && !UNCLEAR.test(error.message)) return undefined;
  const place = /(src|cli)\/[\w/.-]+:\d+/.exec((error?.cause ?? error)?.stack)?.[0] ?? '';
  return `${place} ${String(error)
    .replace(/\/tmp\/\S+|\d+/g, '…')
    .slice(0, 200)}`;
}

/**
 * Each case makes some input and uses it. That may end in a result or in an error of ours with a clear cause, and in
 * nothing else. There are `cases` of them, or as many as FUZZ_SECONDS allows. `prepare` gives `{ make, use }`.
 */
export function fuzz(name, cases, prepare) {
  test(name, { timeout: 120_000 + 2000 * Number(FUZZ_SECONDS ?? 0) }, async () => {
    const { make, use } = await prepare();
    const deadline = performance.now() + 1000 * Number(FUZZ_SECONDS);
    const before = members();
    const found = new Map();
    const tally = { results: 0, refusals: 0 };
    for (let index = 0; FUZZ_SECONDS ? performance.now() < deadline : index < cases; index++) {
      const input = make(mutator(seeded(Number(FUZZ_SEED) * 1_000_003 + index * 7919)));
      // Should this case hang, the script that ends it finds its input here.
      if (FUZZ_PROGRESS) writeFileSync(FUZZ_PROGRESS, input.bytes);
      try {
        await use(input);
        tally.results++;
      } catch (error) {
        tally.refusals++;
        const problem = problemOf(error);
        if (problem && !found.has(problem)) found.set(problem, `case ${index}, saved as ${saved(input.bytes)}`);
      }
      expect(members(), `case ${index} changed a prototype`).toBe(before);
    }
    if (FUZZ_SECONDS) console.log(`${name}: ${tally.results} results, ${tally.refusals} refusals`);
    expect([...found].map((parts) => parts.join(', in '))).toEqual([]);
    // Input that is all refused at the door would show nothing.
    expect(tally.results).toBeGreaterThan(tally.refusals / 10);
  });
}

function saved(bytes) {
  const path = join(mkdtempSync(join(tmpdir(), 'agenttel-fuzz-')), 'input');
  writeFileSync(path, bytes);
  return path;
}
