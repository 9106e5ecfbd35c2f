import { gzipSync } from 'node:zlib';
import { diffRuns, loadRun } from 'agenttel';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  CONVERSATION,
  changesOf,
  conversationAgent,
  imported,
  jsonLines,
  outline,
  toolCall,
  trial,
  workspace,
} from './support.js';

const parcels = (options) =>
  conversationAgent('parcels', { system: 'Help with parcels.', toolNames: ['find_parcel'], ...options });

describe('tau-bench', () => {
  test('a trial becomes a run whose outcome is its reward', async () => {
    const { runs } = await workspace().import({ 'parcels.json': [trial(1), trial(2, 0)] }, { model: 'gpt-4o' });
    expect(runs.map(({ header, end }) => [header.agent, header.metadata.task_id, end.status, end.reward])).toEqual([
      ['parcels', 1, 'success', 1],
      ['parcels', 2, 'failure', 0],
    ]);
    const [run] = runs;
    expect(outline(run)).toEqual([
      'model gpt-4o',
      'tool find_parcel',
      'model gpt-4o',
      'model gpt-4o',
      'tool find_parcel',
      'model gpt-4o',
    ]);
    expect([run.steps[1], run.steps[4]].map(({ action, observation }) => [action.args, observation.result])).toEqual([
      [[{ id: 7 }], '{"city": "Zürich"}'],
      [[{ id: 8 }], '{"city": "Oslo"}'],
    ]);
    expect(run.header.metadata.unanswered).toEqual(['Thanks.']);
    expect(run.steps[0].observation).toMatchObject({
      finish_reason: null,
      cost_usd: null,
      usage: { input_tokens: null },
    });
  });

  test('it replays against an ordinary tool loop, and an edit of that loop drifts', async () => {
    const { run } = await workspace().import({ 'parcels.json': [trial(1, 0)] });
    expect(await changesOf(run, parcels())).toEqual([]);
    expect(await changesOf(run, parcels({ system: 'Help with letters.' }))).toMatchObject([
      { step: 1, kind: 'system_prompt' },
    ]);
    const [first] = await changesOf(run, parcels({ edit: ({ id }) => ({ id: String(id) }) }));
    expect(first).toMatchObject({ step: 2, kind: 'tool_arguments', path: 'args[0].id' });
  });

  test('two imported runs diff at their first difference', async () => {
    const other = CONVERSATION.with(3, { ...CONVERSATION[3], content: '{"city": "Bern"}' });
    const { runs } = await workspace().import({ 'parcels.json': [trial(1), trial(1, 1, other)] });
    const diff = diffRuns(await loadRun(runs[0].path), await loadRun(runs[1].path));
    expect(diff.changes).toMatchObject([{ step: 2, kind: 'tool_result' }]);
  });
});

describe("OpenAI's format", () => {
  test.each([
    ['a fine-tuning file', jsonLines([{ messages: CONVERSATION }])],
    ['one list of messages', JSON.stringify(CONVERSATION, null, 2)],
    ['a message on each line', jsonLines(CONVERSATION)],
    ['a list of lists', JSON.stringify([CONVERSATION])],
  ])('%s', async (_, text) => {
    const { runs, problems } = await workspace().import({ 'chat.json': text });
    expect([problems, runs.map(({ end }) => [end.totals.model_calls, end.totals.tool_calls, end.output])]).toEqual([
      [],
      [[4, 2, 'In Oslo.']],
    ]);
  });

  test('parallel results find their calls by id, and are values where JSON.stringify wrote them', async () => {
    const messages = [
      { role: 'user', content: 'Both?' },
      { role: 'assistant', tool_calls: [toolCall('a', 'find', { id: 1 }), toolCall('b', 'find', { $type: 'Date' })] },
      { role: 'tool', tool_call_id: 'b', content: '{"n":2}' },
      { role: 'tool', tool_call_id: 'a', content: '{"n":1}' },
    ];
    const { run } = await workspace().import({ 'chat.json': { messages } });
    const { steps } = await loadRun(run.path);
    expect(steps.slice(1).map(({ action, observation }) => [...action.args, observation.result])).toEqual([
      [{ id: 1 }, { n: 1 }],
      [{ $type: 'Date' }, { n: 2 }],
    ]);
  });

  test('replay says what is missing', async () => {
    const { run } = await workspace().import({ 'parcels.json': { messages: CONVERSATION.slice(0, 3) } });
    await expect(changesOf(run, parcels())).rejects.toThrow(
      'was imported, and its source holds no result for a call of the tool find_parcel.',
    );
  });
});

describe('every import', () => {
  test('is redacted, also where a secret is known as one only by its later use', async () => {
    const space = workspace({ redact: { paths: ['booking'] } });
    const messages = [
      { role: 'user', content: 'I am ada@example.org, my word is hunter2hunter2, for QX-20931.' },
      { role: 'assistant', tool_calls: [toolCall('a', 'log_in', { password: 'hunter2hunter2', booking: 'QX-20931' })] },
      { role: 'tool', tool_call_id: 'a', content: 'Welcome, ada@example.org' },
    ];
    const { run } = await space.import({ 'chat.json': { messages, metadata: { user: 'ada@example.org' } } });
    expect(space.storedText()).not.toMatch(/ada@|hunter2|QX-20931/);
    expect(run.placeholders.map(({ kind }) => kind).sort()).toEqual(['email', 'field', 'secret']);
  });

  test('is idempotent under any file name, and keeps equal records of one file apart', async () => {
    const space = workspace();
    const records = jsonLines([{ messages: CONVERSATION }, { messages: CONVERSATION }]);
    await space.import({ 'a.jsonl': records });
    const before = space.storedText();
    const { report } = await space.import({ 'a.jsonl': records, 'copy.jsonl.gz': gzipSync(records) });
    expect(report.runs.map(({ outcome }) => outcome)).toEqual(Array(4).fill('unchanged'));
    expect([space.storedFiles().length, space.storedText()]).toEqual([2, before]);
  });

  test('with another agent, model or date replaces the earlier one', async () => {
    const space = workspace();
    await space.import({ 'a.json': [trial(1)] });
    const { report } = await space.import(
      { 'a.json': [trial(1)] },
      { agent: 'b', model: 'm', date: Date.UTC(2026, 0, 31) },
    );
    expect(report.runs[0].outcome).toBe('updated');
    expect(space.storedFiles()).toEqual([expect.stringMatching(/^b.20260131-000000-000-[\da-f]{16}\.jsonl$/)]);
  });

  const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
  const FORMS = {
    'a byte-order mark': (text) => `\ufeff${text}`,
    'CRLF and blank lines': (text) => `\r\n${text.replaceAll('\n', '\r\n\r\n')}`,
    'CR alone': (text) => text.replaceAll('\n', '\r'),
    'UTF-16': utf16,
    'big-endian UTF-16': (text) => utf16(text).swap16(),
    'gzipped UTF-16': (text) => gzipSync(utf16(text)),
  };
  test.each(Object.entries(FORMS))('gives the same runs for %s', async (_, change) => {
    const space = workspace();
    const trials = [trial(1), trial(2)];
    const { report } = await space.import({ 'plain.json': trials });
    for (const text of [
      jsonLines(trials),
      JSON.stringify(trials, null, 1),
      trials.map((one) => JSON.stringify(one, null, 1)).join('\n'),
    ]) {
      const again = await space.import({ 'other.json': change(text) });
      expect([again.problems, again.report.runs]).toEqual([
        [],
        report.runs.map((run) => ({ ...run, outcome: 'unchanged' })),
      ]);
    }
  });

  test('names each bad record, and keeps the good ones', async () => {
    const lines = [
      '{"task_id": 0, "traj": [{"ro',
      JSON.stringify(trial(1)),
      JSON.stringify(trial(2, 'high')),
      '{"a":1}',
      'oops',
      JSON.stringify(trial(3)),
    ];
    const { runs, problems } = await workspace().import({ 'a.jsonl': lines.join('\n') });
    expect(runs.map(({ header }) => header.metadata.task_id)).toEqual([1, 3]);
    expect(problems).toEqual([
      'line 1: it is not valid JSON',
      expect.stringMatching(/^line 3: tau-bench: "reward": .*expected number/),
      'line 4: it is in no format that can be imported',
      'line 5: it is not valid JSON',
    ]);
  });

  test('keeps what comes before the cut in a list or an archive', async () => {
    const space = workspace();
    const list = await space.import({ 'a.json': JSON.stringify([trial(1), trial(2), trial(3)]).slice(0, -40) });
    expect([list.runs.length, list.problems]).toEqual([2, [expect.stringMatching(/^record 3: it is not valid JSON/)]]);
    const archive = await space.import({ 'a.gz': gzipSync(jsonLines([trial(4), trial(5)])).subarray(0, -6) });
    expect([archive.runs.length, archive.problems]).toEqual([
      2,
      [expect.stringMatching(/gzip archive is damaged or cut off/)],
    ]);
  });

  test('refuses text in an old code page, and does not store it garbled', async () => {
    const text = jsonLines([trial(1), trial(2, 1, CONVERSATION.slice(0, 3))]);
    const { runs, problems } = await workspace().import({ 'a.jsonl': Buffer.from(text, 'latin1') });
    expect([runs.length, problems]).toEqual([1, [expect.stringMatching(/^line 1: .*not UTF-8/)]]);
  });

  test('in a folder passes over other files, but not over a damaged one', async () => {
    const space = workspace();
    for (const [name, content] of Object.entries({
      'sub/a.json': [trial(1)],
      'README.md': '# Logs\n[a](b)',
      'package.json': { name: 'x' },
      'b.json': '{"traj": [',
    }))
      space.write(name, content);
    const { report } = await imported([`${space.folder}/in`]);
    expect([report.runs.length, report.skipped_files.length]).toEqual([1, 2]);
    expect(report.bad_records).toMatchObject([{ file: expect.stringMatching(/b\.json$/) }]);
  });

  test('of any JSON ends in runs that can be read, or in a complaint', async () => {
    const space = workspace();
    const junk = fc.jsonValue({ maxDepth: 2 });
    const message = fc.record(
      {
        role: fc.constantFrom('user', 'assistant', 'tool'),
        content: fc.oneof(fc.string(), junk),
        tool_calls: fc.oneof(junk, fc.constant([toolCall('a', 'b', {})])),
      },
      { requiredKeys: ['role'] },
    );
    const record = fc.oneof(
      junk,
      fc.record({ messages: fc.array(message, { maxLength: 4 }), tools: junk, model: junk, metadata: junk }),
    );
    const records = fc.sample(record, { numRuns: 300, seed: 6 });
    const { runs, report } = await space.import({ 'a.jsonl': jsonLines(records) });
    expect(runs.length).toBeGreaterThan(5);
    expect(
      report.bad_records.filter(
        ({ problem }) => /Cannot read|is not a function|undefined/.test(problem) && !/received undefined/.test(problem),
      ),
    ).toEqual([]);
  });
});
