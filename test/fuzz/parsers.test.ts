import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { agent, effect, record, tool } from 'agenttel';
import { expect } from 'vitest';
import { logLines, spanTree, timeline } from '../../cli/timeline.js';
import { diffTrajectories } from '../../src/format/diff/diff.js';
import { PROVIDERS } from '../../src/format/providers/index.js';
import { toRun, trajectoryOf } from '../../src/format/run.js';
import { parseTrajectory, readTrajectory } from '../../src/format/trajectory/reader.js';
import { bodyBytes, documentsOf, parseBody } from '../../src/format/wire/body.js';
import { eventBytes } from '../../src/format/wire/event-stream.js';
import { exportText } from '../../src/insight/interop/export.js';
import { importRuns } from '../../src/insight/interop/import.js';
import { runView, stepDetail } from '../../src/insight/viewer/run-view.js';
import { plain } from '../../src/platform/terminal.js';
import { checkRuns } from '../../src/review/contract/check.js';
import { readContract } from '../../src/review/contract/schema.js';
import { PAYLOAD_TYPE, parseEnvelope, withSignature } from '../../src/review/evidence/envelope.js';
import { keyOf } from '../../src/review/evidence/keys.js';
import { mergeShards } from '../../src/review/evidence/merge.js';
import { releaseNotes } from '../../src/review/evidence/release-notes.js';
import { checkSignatures } from '../../src/review/evidence/signatures.js';
import { statementIn } from '../../src/review/evidence/statement.js';
import { resultProblems } from '../../src/review/evidence/verify.js';
import { formatText } from '../../src/review/reports/text.js';
import { entryOf } from '../../src/store/entry.js';
import { runText } from '../../src/store/run-text.js';
import { factsOf, keyOf as objectKeyOf } from '../../src/store/s3/keys.js';
import { EXAMPLES } from '../format/providers/examples.js';
import { workspace } from '../insight/interop/support.js';
import { calling, fileOf, toolLoop } from '../support/runs.js';
import { provider } from '../support/servers.js';
import { fuzz, UNCLEAR } from './fuzz.js';
import { IMPORTS } from './samples.js';

const CONTRACT = readContract(join(import.meta.dirname, '../../fixtures/checkout/.observability/service.yaml'));

class Parcel {
  weight = 2n;
  toJSON() {
    return { kind: 'parcel' };
  }
}

/** A run with a streamed model, shared content, a sub-agent, and a value of each type. */
async function richRun() {
  const { openai } = await provider([calling('find', { id: 7 }), { text: 'It is in Oslo.' }]);
  const values = () => {
    const all = [
      new Date(0),
      /a/g,
      new URL('http://a.test'),
      new Headers({ a: 'b' }),
      new Map([[1, new Set([Number.NaN])]]),
    ];
    const failure = Object.assign(new TypeError('No', { cause: new DOMException('Late', 'AbortError') }), {
      status: 4,
    });
    all.push(new Float32Array(2), Buffer.from('text'), new Parcel(), failure, { $type: 'mine' }, all);
    return all;
  };
  const helper = agent('helper', () => effect('values', values));
  const find = tool('find', async (_) => 'Oslo');
  const system = 'Help with parcels. '.repeat(30);
  const subject = agent('parcels', async (question) => {
    console.log('Looking for', { parcel: 7 });
    await helper();
    return [Date.now(), await toolLoop(openai, { find }, question, { system, stream: true })];
  });
  const run = await record(subject, 'Where? I am ada@example.org.');
  expect(run.status).toBe('success');
  return run;
}

/** Does with a run what the commands do. */
async function useRun(run, other) {
  toRun(run);
  const view = { paint: plain, width: 80 };
  for (const show of [timeline, spanTree, logLines]) show(run, view);
  formatText(diffTrajectories(other, run), 'run');
  runView('run', run);
  checkRuns([{ ...run, run_id: run.header.run_id }], CONTRACT);
  for (const step of run.steps) [stepDetail(step), bodyBytes(step.observation.body)];
  expect(factsOf(objectKeyOf(entryOf({ ...run, path: '' })))?.run_id).toBe(run.header.run_id);
  const selection = {
    count: 1,
    read: async function* () {
      yield run;
    },
  };
  for (const options of [
    { format: 'atif' },
    { format: 'har' },
    { format: 'otlp' },
    { format: 'csv', table: 'steps' },
  ]) {
    for await (const text of exportText(selection, options)) expect(text).toBeTypeOf('string');
  }
}

fuzz('a damaged trajectory', 250, async () => {
  const run = await richRun();
  const lines = fileOf(run)
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  return {
    make: ({ texts, bytes }) => ({ bytes: bytes(texts(lines).join('\n')) }),
    async use({ bytes }) {
      const read = parseTrajectory(bytes, 'run.jsonl');
      await useRun(read, trajectoryOf(run));
      const again = () => parseTrajectory(runText(read.lines, 'copy.jsonl'), 'copy.jsonl');
      expect(again).not.toThrow();
    },
  };
});

const FRAMINGS = {
  'text/event-stream': (texts) => texts.map((text) => `event: e\ndata: ${text}\n\n`).join(''),
  'application/x-ndjson': (texts) => texts.join('\n'),
  'application/json': (texts) => `[${texts}]`,
  'application/vnd.amazon.eventstream': (texts) =>
    Buffer.concat(
      texts.map((text) => {
        const [, type = 'chunk', payload = `{"bytes":"${Buffer.from(text).toString('base64')}"}`] =
          /^\{"(\w+)":(\{.*\})\}$/.exec(text) ?? [];
        return eventBytes({ headers: { ':event-type': type }, payload });
      }),
    ),
};

fuzz("a damaged provider's stream", 1500, () => ({
  make({ pick, texts, bytes }) {
    const { events, plain: whole } = pick(Object.values(EXAMPLES));
    const type = pick(Object.keys(FRAMINGS));
    return { type, bytes: bytes(FRAMINGS[type](texts(pick([events, events, [whole]])))) };
  },
  use({ type, bytes }) {
    const body = parseBody(bytes, type);
    // What a client could not use either, a last frame or character that is cut off, is left out.
    const restored = bodyBytes(body);
    expect(restored.equals(bytes.subarray(0, restored.length))).toBe(true);
    const documents = documentsOf(body);
    for (const { answer } of PROVIDERS) {
      const { text, tool_calls: calls, usage } = answer({ documents, headers: {} });
      const isSound = typeof text === 'string' && calls.every(({ name }) => typeof name === 'string');
      expect(isSound && Object.values(usage).every((count) => count === null || Number.isFinite(count))).toBe(true);
    }
  },
}));

fuzz('a damaged file to import', 200, () => {
  const space = workspace();
  return {
    make({ pick, texts, bytes }) {
      const records = texts(pick(Object.values(IMPORTS)));
      return { bytes: bytes(pick([records.join('\n'), records.join('\n'), records.join(''), `[\n${records}]`])) };
    },
    async use({ bytes }) {
      rmSync(join(space.folder, 'store'), { recursive: true, force: true });
      const { runs, bad_records: bad } = await importRuns([space.write('input.json', bytes)]);
      for (const { problem } of bad) if (UNCLEAR.test(problem)) throw new Error(problem);
      for (const { path } of runs) {
        expect(path.startsWith(join(space.folder, 'store'))).toBe(true);
        expect(() => readTrajectory(path)).not.toThrow();
        const run = readTrajectory(path);
        expect(run.notices).toEqual([]);
        await useRun(run, run);
      }
    },
  };
});

fuzz('damaged evidence', 600, () => {
  const key = keyOf(generateKeyPairSync('ed25519').privateKey, 'key');
  const { payload } = JSON.parse(readFileSync(join(import.meta.dirname, '../compat/v1/evidence.json'), 'utf8'));
  const statement = JSON.parse(Buffer.from(payload, 'base64').toString());
  const shard = structuredClone(statement);
  shard.predicate.agenttel.shard = { index: 1, count: 1 };
  // Signed after the damage, as by a trusted key, so that the payload is looked into.
  const signed = (text) =>
    withSignature({ payloadType: PAYLOAD_TYPE, payload: Buffer.from(text).toString('base64'), signatures: [] }, key);
  return {
    make({ pick, texts, bytes }) {
      const inside = () => JSON.stringify(signed(bytes(texts([pick([statement, shard])]).join(''))));
      const outside = () => bytes(texts([signed(JSON.stringify(statement))]).join(''));
      return { bytes: Buffer.from(pick([inside, inside, inside, outside])()) };
    },
    use({ bytes }) {
      const envelope = parseEnvelope(bytes.toString(), 'evidence.json');
      const { signers } = checkSignatures(envelope, [key], 1);
      const read = statementIn(envelope, 'evidence.json');
      resultProblems(read);
      releaseNotes(read, signers);
      if (read.predicate.agenttel.shard) mergeShards([{ name: 'shard', envelope }], [key], { keyid: key.id });
    },
  };
});
