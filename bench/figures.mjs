import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { inTurns, ratio, timed, withChildren } from './rounds.mjs';

const PEERS = ['msw', 'aimock', 'nock', 'polly'];
const ROUNDS = 15;
const WORKS = [20, 200].flatMap((turns) => [false, true].map((stream) => ({ turns, stream })));

const labelOf = ({ turns, stream }) => `${turns} ${stream ? 'streamed' : 'plain'} turns`;
const row = (figure, measured, target = '') => ({ figure, measured, target });

async function contest(names, work) {
  const settings = names.map((name) => ({ name, ...work }));
  const results = await withChildren('contest.mjs', settings, (rounds) => inTurns(rounds, ROUNDS));
  return Object.fromEntries(names.map((name, index) => [name, results[index]]));
}

export async function replay(baseURL) {
  const rows = [];
  const sizes = new Map();
  for (const work of WORKS) {
    const { floor, ...results } = await contest(['floor', 'agenttel', ...PEERS], { ...work, baseURL });
    const { ms, bytes } = results.agenttel;
    const [label, isLong] = [labelOf(work), work.turns === 200];
    const fastest = Math.min(...PEERS.map((name) => results[name].ms));
    rows.push(
      row(`Replay of ${label}, against the floor`, ratio(ms, floor.ms), isLong ? 'at most 2' : ''),
      ...PEERS.map((name) => row(`  ${name}`, ratio(results[name].ms, floor.ms))),
      row('  The fastest peer, against us', ratio(fastest, ms), isLong ? 'at least 2' : ''),
      row(`File for ${label}, in MB`, ratio(bytes, 1e6), isLong ? 'at most 1.2' : ''),
      ...PEERS.filter((name) => results[name].bytes).map((name) => row(`  ${name}`, ratio(results[name].bytes, 1e6))),
    );
    if (isLong) rows.push(row('  Ours, against 20 turns', ratio(bytes, sizes.get(work.stream)), 'at most 12'));
    else sizes.set(work.stream, bytes);
  }
  return rows;
}

export async function recording(baseURL) {
  const rows = [];
  for (const work of WORKS) {
    const { recorded, unrecorded } = await contest(['recorded', 'unrecorded'], { ...work, baseURL });
    rows.push(row(`Recording ${labelOf(work)}, against unrecorded`, ratio(recorded.ms, unrecorded.ms), 'at most 1.5'));
    const later = recorded.firstChunkMs - unrecorded.firstChunkMs;
    if (work.stream) rows.push(row('  First chunk, in ms later', Number(later.toFixed(2)), 'at most 1'));
  }
  return rows;
}

export async function outside(baseURL) {
  const settings = [true, false].map((withUs) => ({ baseURL, withUs }));
  const [withUs, without] = await withChildren('handler.mjs', settings, (rounds) => inTurns(rounds, 15));
  return [row('A handler outside any run, against a process without us', ratio(withUs.ms, without.ms), 'at most 1.05')];
}

export async function start() {
  const built = (path) => fileURLToPath(new URL(`../dist/${path}`, import.meta.url));
  const commands = [['-e', '0'], [built('cli/main.js'), '--help'], [built('src/index.js')]];
  const rounds = commands.map((args) => async () => ({ ms: await timed(() => execFileSync(process.execPath, args)) }));
  const [bare, help, library] = await inTurns(rounds, 21);
  return [
    row('`agenttel --help`, against `node -e 0`', ratio(help.ms, bare.ms), 'at most 2'),
    row("`import 'agenttel'`, against `node -e 0`", ratio(library.ms, bare.ms), 'at most 4'),
  ];
}

export async function heap(baseURL) {
  const settings = [{ baseURL, runs: 20_000, atOnce: 100 }];
  const { early, late, whole } = await withChildren('many-runs.mjs', settings, ([round]) => round());
  const held = await withChildren('held.mjs', [{ baseURL }], ([round]) => round());
  return [
    row('Heap held after 200 turns of recording, in MB', ratio(held.recording, 1e6)),
    row('  Of replay', ratio(held.replaying, 1e6)),
    row('Heap after 20,000 runs, 100 at a time, against 2,000', ratio(late, early), 'flat'),
    row('  Runs that are whole and unmixed', whole, '20000'),
  ];
}
