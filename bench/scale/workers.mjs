import assert from 'node:assert/strict';
import { resolve } from 'node:path';
import { ratio } from '../rounds.mjs';
import { inProject, MAIN, near, node } from './command.mjs';

/** `replay --all` on the 200 GPT-4o airline conversations of tau-bench, with two workers and with one. */
export default async function workers() {
  const corpus = process.env.AGENTTEL_CORPUS;
  if (!corpus) {
    console.warn('Skipped: the figure for workers needs public test data. Set AGENTTEL_CORPUS to its folder.');
    return [];
  }
  return inProject((folder) => {
    node(folder, [near('record-airline.mjs'), resolve(corpus, 'tau-bench/gpt-4o-airline.json')]);
    const [one, two] = [1, 2].map((count) => replayAll(folder, count));
    return [
      { figure: 'Milliseconds for each run of replay --all, 2 workers', measured: Math.round(two / 200), target: '' },
      { figure: 'Speed of replay --all, 2 workers against 1', measured: ratio(one, two), target: 'at least 1.4' },
    ];
  });
}

function replayAll(folder, count) {
  const flags = ['--all', '--json', '--strict', '--module', near('airline.mjs'), '--workers', String(count)];
  const { ms, stdout } = node(folder, [MAIN, 'replay', ...flags]);
  const same = JSON.parse(stdout).filter(({ verdict }) => verdict === 'same');
  assert.equal(new Set(same.map((diff) => diff.run_id)).size, 200, 'Every run replays with no drift.');
  return ms;
}
