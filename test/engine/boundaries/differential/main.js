// Runs every case bare, recorded or replayed, and writes what came of each.
import { readFileSync, writeFileSync } from 'node:fs';
import { casesFor, PROGRAMS } from './programs.js';
import { TRACERS } from './tracers.js';

const { mode, tracer: tracerName, origins, out } = JSON.parse(process.argv[2]);
const tracer = TRACERS[tracerName]?.(origins.plain);
const agenttel = mode === 'bare' ? undefined : await import('agenttel');
const { CLIENTS } = await import('./clients.js');

const uncaught = [];
for (const event of ['uncaughtException', 'unhandledRejection'])
  process.on(event, (error) => uncaught.push(String(error?.stack)));

const describe = (error) => error && [error.name, error.code, error.message, describe(error.cause)];

function programOf({ client, program, route }, id, proxied) {
  const origin = client === 'node:http2' ? origins.h2 : route === 'tunnel' ? origins.secure : origins.plain;
  const proxy = proxied ? origins.proxy : undefined;
  const send = (init) => CLIENTS[client](`${origin}/${program}/case${id}`, { ...init, proxy });
  const seen = async () => (await fetch(`${origins.plain}/seen/case${id}`)).text();
  return () => PROGRAMS[program](send, seen).catch((error) => ({ error: describe(error) }));
}

async function live(one, id) {
  const program = programOf(one, id, one.route !== undefined);
  const recorded = agenttel?.agent('subject', async () => [agenttel.currentRunId(), await program()]);
  return tracer.inSpan(async (traceId) => {
    const [run, result] = recorded ? await recorded() : [undefined, await program()];
    return { traceId, run, result };
  });
}

/** Once as it was recorded, and once with a proxy in place of none, or the reverse. */
async function replayed(one, id, run) {
  const outcomes = [];
  for (const proxied of ['ok', 'redirect'].includes(one.program) ? [false, true] : [one.route !== undefined]) {
    const program = programOf(one, id, proxied);
    const subject = agenttel.agent('subject', async () => [agenttel.currentRunId(), await program()]);
    const { changes, unchecked, notices } = (await agenttel.replay(run, subject)).diff;
    outcomes.push({ changes, unchecked: unchecked.map(({ message }) => message), notices });
  }
  return outcomes;
}

const runs = mode === 'replay' ? JSON.parse(readFileSync('record.json')).cases : {};
const cases = {};
for (const [id, one] of casesFor(Object.keys(CLIENTS)).entries()) {
  const work = mode === 'replay' ? replayed(one, id, runs[one.name].run) : live(one, id);
  const stuck = new Promise((resolve) => setTimeout(resolve, 30_000, { stuck: true }));
  cases[one.name] = {
    id,
    ...(await Promise.race([mode === 'replay' ? work.then((replays) => ({ replays })) : work, stuck])),
  };
}
// One more round trip lets the spans of the last case end.
if (tracer) await fetch(`${origins.plain}/ok/last`).then((response) => response.text());
writeFileSync(out, JSON.stringify({ cases, uncaught, spans: tracer?.spans() }));
process.exit(0);
