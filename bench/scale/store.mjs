import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ratio } from '../rounds.mjs';
import { agenttel, inProject, recordOrders } from './command.mjs';

const MODELS = ['gpt-4o', 'gpt-4o-mini', 'gpt-4.1', 'o3'];
/** Each run has a model call and a tool call, with their spans and logs. */
const PLANS = Array.from({ length: 20 }, (_, at) => ({
  name: `agent-${at % 5}`,
  model: MODELS[at % MODELS.length],
  turns: [{ id: `order-${at}` }],
  fails: at === 0,
}));
const APART_MS = 20_000;

/** `list --all` and `report` on 100,000 runs against 10,000. Each report builds its index from nothing. */
export default function store() {
  return inProject((folder) => {
    const originals = recordOrders(folder, PLANS).map((path) => readFileSync(path, 'utf8'));
    rmSync(join(folder, 'trajectories'), { recursive: true });
    fill(folder, originals, 0, 10_000);
    const small = measure(folder, 10_000);
    fill(folder, originals, 10_000, 100_000);
    const large = measure(folder, 100_000);
    return ['list', 'report'].flatMap((name) => [
      {
        figure: `Time of ${name}, 100,000 runs against 10,000`,
        measured: ratio(large[name].ms, small[name].ms),
        target: 'at most 15',
      },
      { figure: `Peak MB of ${name}, 100,000 runs`, measured: large[name].peakMb, target: 'under 1000' },
    ]);
  });
}

/** Writes copies of the recorded runs, each earlier than the last and with ids of its own. */
function fill(folder, originals, from, to) {
  for (let number = from; number < to; number++) {
    const text = originals[number % originals.length];
    const { agent, run_id: original, started_at: start } = JSON.parse(text.slice(0, text.indexOf('\n')));
    const earlier = (time) => Date.parse(time) - number * APART_MS;
    const hex = number.toString(16).padStart(8, '0');
    const id = `${new Date(earlier(start)).toISOString().replace(/[-:Z]/g, '').replace(/[T.]/g, '-')}-${hex}`;
    const copy = text
      .replaceAll(original, id)
      .replace(/(?<=_id":")[\da-f]{8}(?=[\da-f]{8})/g, hex)
      .replace(/(?<="(?:started_at|timestamp)":")[^"]+/g, (time) => new Date(earlier(time)).toISOString());
    mkdirSync(join(folder, 'trajectories', agent), { recursive: true });
    writeFileSync(join(folder, 'trajectories', agent, `${id}.jsonl`), copy);
  }
}

function measure(folder, runs) {
  const list = agenttel(folder, ['list', '--all']);
  assert.equal(list.stdout.match(/Where are my orders/g).length, runs, 'Every run is listed.');

  rmSync(join(folder, '.agenttel'), { recursive: true, force: true });
  const report = agenttel(folder, ['report', '--json']);
  const { panels, unpriced_calls: unpriced } = JSON.parse(report.stdout);
  const { values } = panels.find(({ id }) => id === 'overview').rows[0];
  assert.deepEqual([values.runs, values.calls, values.success_rate, unpriced], [runs, runs, 0.95, 0]);
  return { list, report };
}
