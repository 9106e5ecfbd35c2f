import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { agent, flush, loadRun, record, replay, tool } from 'agenttel';
import { beforeEach, describe, expect, test } from 'vitest';
import { forgetRuns } from '../../src/insight/forget.js';
import { findRun } from '../../src/store/find.js';
import { writeRun } from '../../src/store/folder.js';
import { pruneRuns } from '../../src/store/prune.js';
import { pullRun } from '../../src/store/pull.js';
import { searchRuns } from '../../src/store/search.js';
import { saveRun, storedRuns } from '../../src/store/stored-runs.js';
import { configured } from '../support/runs.js';
import { CEPH, DAY, idsIn, inProject, listed, NO_CEPH, newBucket, runLines, seed, spooled } from './support.js';

const forget = (request, options = {}) =>
  forgetRuns({ subjects: [], conversations: [], runs: [], ...request }, options);
const deletedBy = ({ deleted }) => deleted.map(({ run_id }) => run_id).sort();
const T = Date.parse('2026-03-01T12:00:00Z');

describe.each(['a folder', 'a bucket'])('%s as the store', (kind) => {
  let folder;
  beforeEach(async ({ skip }) => {
    if (kind === 'a bucket' && !CEPH) skip(NO_CEPH);
    folder = inProject(kind === 'a folder' ? 'läufe/my store' : `s3://${await newBucket()}/läufe/my store/`);
  });

  test('gives back a recorded run by id, prefix, path and latest, and it replays', async () => {
    const shout = tool('shout', async (text) => text.toUpperCase());
    const crier = agent('crier', (text) => shout(text));
    const run = await record(crier, 'héllo');
    expect(spooled(folder)).toEqual([]);
    const [{ entry }] = (await searchRuns({})).hits;
    expect(entry).toMatchObject({ run_id: run.run_id, agent: 'crier', status: 'success', steps: 1 });
    for (const ref of [run.run_id, run.run_id.slice(0, 22), run.run_id.slice(0, 6), 'latest', entry.path]) {
      const found = await loadRun(ref);
      expect([found.run_id, found.output, found.steps]).toEqual([run.run_id, 'HÉLLO', run.steps]);
      expect(readFileSync(found.path, 'utf8')).toContain('HÉLLO');
    }
    expect((await replay(run.run_id, crier)).diff.verdict).toBe('same');
  });

  test('says when a run is unknown or a prefix fits several', async () => {
    await expect(findRun('latest')).rejects.toThrow(/There are no runs in trajectories or .*my store\./);
    await seed({ time: T }, { time: T + 1 }, { id: 'task-1' }, { id: 'task-10' });
    await expect(findRun('20260301-12')).rejects.toThrow(/ambiguous/);
    await expect(findRun('task')).rejects.toThrow(/ambiguous/);
    await expect(findRun('20260302')).rejects.toThrow(/No run "20260302" is in/);
    expect((await findRun('task-1')).header.run_id).toBe('task-1');
  });

  test('keeps a run that is saved twice once, and orders imported runs by their time', async () => {
    const lines = runLines({ id: 'imported', time: T + 5 });
    const first = await saveRun(lines);
    expect([first.existed, await saveRun(lines)]).toEqual([false, { path: first.path, existed: true }]);
    const [older, newer, misleading] = await seed(
      { time: T },
      { time: T + 9 },
      { id: '20300101-000000-000-a', time: T - 1 },
    );
    expect(await listed()).toEqual([newer, 'imported', older, misleading]);
    expect((await findRun(misleading)).header.run_id).toBe(misleading);
  });

  test('filters by agent, status, time, conversation and tag', async () => {
    const long = 'é'.repeat(300);
    const many = Array.from({ length: 40 }, (_, index) => `tag${index}`);
    const [a, b, c, d] = await seed(
      { time: T, agent: 'Billing bot/2', tags: ['eu', 'canary'], conversation_id: 'c/1' },
      { time: T + 1, agent: 'Billing bot_2', status: 'failure', tags: ['eu'] },
      { time: T + 2, status: 'incomplete', conversation_id: 'c/1' },
      { time: T + 3, agent: long, tags: many },
    );
    expect(await listed({ agent: 'Billing bot/2' })).toEqual([a]);
    expect(await listed({ agent: long, tags: ['tag39'] })).toEqual([d]);
    expect(await listed({ statuses: ['failure', 'incomplete'] })).toEqual([c, b]);
    expect(await listed({ since: T + 1, until: T + 3 })).toEqual([c, b]);
    expect(await listed({ conversation: 'c/1' })).toEqual([c, a]);
    expect(await listed({ tags: ['eu'] })).toEqual([b, a]);
    expect(await listed({ tags: ['eu', 'canary'] })).toEqual([a]);
    expect(await listed({ tags: ['eu'] }, 1)).toEqual([b]);
  });

  test('lists, indexes and prunes more than 1,000 runs', { timeout: 300_000 }, async () => {
    // Three to a millisecond, so that one of them straddles each page.
    const ids = await seed(...Array.from({ length: 1100 }, (_, index) => ({ time: T + Math.floor(index / 3) })));
    expect(await listed()).toEqual(ids.toReversed());
    expect(await listed({}, 20)).toEqual(ids.toReversed().slice(0, 20));
    expect((await findRun(ids[0])).header.run_id).toBe(ids[0]);
    const keys = new Set();
    for await (const { key } of storedRuns()) keys.add(key);
    expect(keys.size).toBe(1100);
    const receipt = await pruneRuns({ olderThan: new Date(T + 360).toISOString() }, {});
    expect([deletedBy(receipt), receipt.problems]).toEqual([ids.slice(0, 1080), []]);
    expect(await listed()).toEqual(ids.slice(1080).reverse());
  });

  test('takes the runs of two processes at once, none lost or mixed', async () => {
    const inputs = (name) => Array.from({ length: 40 }, (_, index) => `${name}${index}`);
    const writers = await Promise.all(['a', 'b'].map((name) => folder.node(['app.js', ...inputs(name)], folder.env)));
    expect([writers.map(({ stderr }) => stderr), spooled(folder)]).toEqual([['', ''], []]);
    expect((await listed()).sort()).toEqual(writers.flatMap(idsIn).sort());
    const said = [];
    for await (const run of storedRuns()) {
      const { header, steps, end } = await run.read();
      expect([steps[0].observation.result, end.output]).toEqual([header.input[0], header.input[0]]);
      said.push(end.output);
    }
    expect(said.sort()).toEqual([...inputs('a'), ...inputs('b')].sort());
  });

  test('samples whole conversations, and keeps every failure and every run asked for', async () => {
    configured({ 'sample-rate': 0.25 });
    const talk = agent(
      'talk',
      async (_, fails) => {
        if (fails) throw new Error('no');
      },
      { conversationId: (number) => `c${number}` },
    );
    for (let number = 0; number < 100; number++) await Promise.all([talk(number), talk(number)]);
    for (let number = 0; number < 10; number++) await talk(number, true).catch(() => {});
    expect(await flush()).toEqual({ unsent: 0 });
    const kept = (await searchRuns({ statuses: ['success'] })).hits.map(({ entry }) => entry.conversation);
    expect(kept.length).toBe(2 * new Set(kept).size);
    expect(Math.abs(new Set(kept).size - 25)).toBeLessThan(13);
    expect(await listed({ statuses: ['failure'] })).toHaveLength(10);
    configured({ 'sample-rate': 0 });
    expect(await listed({ conversation: 'c500' })).toEqual([]);
    const { run_id } = await record(talk, 500);
    expect(await listed({ conversation: 'c500' })).toEqual([run_id]);
  });

  test('lets no agent name or run id lead out of the store', async () => {
    const agents = ['../../../out', '/etc', '..', 'a\\..\\b', '__proto__', 'node_modules', '.git', '\0\n', ''];
    const ids = await seed(...agents.map((name, index) => ({ agent: name, time: T + index })));
    for (const id of ['../out', 'a/b', '.', '', 'a\0'])
      await expect(saveRun(runLines({ id }))).rejects.toThrow(/run id/);
    const { hits } = await searchRuns({});
    expect(hits.map(({ entry }) => entry.agent).reverse()).toEqual(agents);
    for (const { entry } of hits) expect(entry.path).toMatch(/läufe.my store(?!.*\/\.\.\/)/);
    for (const id of ids)
      expect((await pullRun(id, {})).path).toMatch(/^trajectories.[\w-][\w.-]*.\d{8}-[\w-]+\.jsonl$/);
    for (const name of ['../x', 'a/b', '.hidden', ''])
      await expect(pullRun(ids[0], { name })).rejects.toThrow(/cannot name a run/);
    expect(readdirSync('trajectories', { recursive: true }).filter((name) => name.endsWith('.jsonl'))).toHaveLength(9);
  });

  test('pulls a run once, under a name, and then looks it up in trajectories/', async () => {
    const [id, other] = await seed({ time: T }, { time: T + 1 });
    const path = join('trajectories', 'desk', 'refund.jsonl');
    expect(await pullRun(id, {})).toMatchObject({ outcome: 'pulled' });
    expect(await pullRun(id, { name: 'refund' })).toMatchObject({ outcome: 'renamed', path });
    expect(await pullRun(id, {})).toMatchObject({ outcome: 'unchanged', path });
    expect([readdirSync('trajectories/desk'), (await findRun(id)).path]).toEqual([['refund.jsonl'], path]);
    expect(await listed()).toEqual([other, id]);
    await expect(pullRun(other, { name: 'refund' })).rejects.toThrow(/is taken/);

    const versions = async () => {
      const found = [];
      for await (const { version } of storedRuns()) found.push(version);
      return found;
    };
    const before = await versions();
    writeRun(path, runLines({ id, time: T, input: ['edited'] }));
    expect(await versions()).toEqual([expect.not.stringContaining(before[0]), before[1]]);
    await expect(pullRun(id, {})).rejects.toThrow(/another version/);
    await pullRun(id, { force: true });
    expect((await findRun('refund')).header.input).toEqual(['hello']);
  });

  test('prunes each status by its own age', async () => {
    const ago = (days, status) => ({ time: Date.now() - days * DAY, status });
    const [fresh, stale, failed, ancient, cut] = await seed(
      ago(1, 'success'),
      ago(31, 'success'),
      ago(32, 'failure'),
      ago(91, 'failure'),
      ago(400, 'incomplete'),
    );
    await expect(pruneRuns({}, {})).rejects.toThrow(/no age to prune by/);
    configured({ retention: { success: '30d', failure: '90d' } });
    folder.write({ '.agenttel/index/runs.parquet': 'x' });
    expect(deletedBy(await pruneRuns({}, { dryRun: true }))).toEqual([ancient, stale]);
    expect([(await listed()).length, existsSync('.agenttel/index')]).toEqual([5, true]);
    expect(deletedBy(await pruneRuns({}, {}))).toEqual([ancient, stale]);
    expect([await listed(), existsSync('.agenttel/index')]).toEqual([[fresh, failed, cut], false]);
    expect(deletedBy(await pruneRuns({ olderThan: '1w', statuses: ['incomplete'] }, {}))).toEqual([cut]);
  });

  test('forgets a subject, a conversation or a run, with its pulled and cached copies', async () => {
    const [first, second, talk, single, kept] = await seed(
      { time: T, subject: 'ada' },
      { time: T + 1, subject: 'ada', id: 'imported' },
      { time: T + 2, conversation_id: 'c1' },
      { time: T + 3 },
      { time: T + 4, subject: 'adam', conversation_id: 'c10' },
    );
    await pullRun(first, { name: 'copy' });
    await findRun(second);
    const dry = await forget({ subjects: ['ada'] }, { dryRun: true });
    expect([deletedBy(dry), (await listed()).length]).toEqual([[first, first, second], 5]);
    const receipt = await forget({ subjects: ['ada'] });
    expect(receipt.deleted).toEqual(dry.deleted);
    expect(JSON.stringify(receipt)).not.toMatch(/"ada"/);
    expect([existsSync('.agenttel/cache'), readdirSync('trajectories/desk')]).toEqual([false, []]);
    expect(deletedBy(await forget({ conversations: ['c1'] }))).toEqual([talk]);
    await expect(forget({ runs: ['2026'] })).rejects.toThrow(/ambiguous/);
    expect(deletedBy(await forget({ runs: [single.slice(0, -2)] }))).toEqual([single]);
    expect(await forget({ runs: [single] })).toMatchObject({ deleted: [], problems: [] });
    expect(await listed()).toEqual([kept]);
  });
});
