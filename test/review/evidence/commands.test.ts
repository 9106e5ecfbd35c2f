import { hash } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { writeKeyPair } from '../../../src/review/evidence/keys.js';
import { folderAt } from '../../support/project.js';
import { repository, SHOP, shopWith } from '../support.js';

// Each test runs the command line many times.
vi.setConfig({ testTimeout: 180_000 });

const CREATE = 'evidence create --key ci.key --release 1.2.0 --out evidence.json';
const VERIFY = 'evidence verify evidence.json --trust ci.pub';

async function release(items, files) {
  const { folder, runs } = await shopWith(items, files);
  const repo = repository(folder);
  folder.write({ '.git/info/exclude': 'ci.key\nlead.key\n' });
  const [ci] = ['ci', 'lead'].map((name) => writeKeyPair(join(folder.path, name)));
  const envelope = (file = 'evidence.json') => JSON.parse(folder.read(file));
  const statement = (file) => JSON.parse(Buffer.from(envelope(file).payload, 'base64').toString());
  const gives = async (command, status, message = /^$/, env = {}) => {
    const result = await folder.agenttel(command, env);
    expect([result.status, result.stderr]).toEqual([status, expect.stringMatching(message)]);
    return result.stdout;
  };
  return { folder, runs, ...repo, ci, envelope, statement, gives };
}

test('evidence binds the commit, artifacts, runs, rules, version, signer and time', async () => {
  const config = `diff: { ignore: [metadata.id] }
ignore-hosts: [logs.example.com]
redact: { paths: [customer.name] }
prices: { local: { input: 1, output: 2 } }
`;
  const source = `import { configure } from 'agenttel';\nconfigure({ diff: { severity: { model: 'ignore' } } });\n${SHOP}`;
  const { folder, runs, first, ci, statement, gives } = await release(['bell'], {
    'agenttel.yml': config,
    'shop.mjs': source,
  });
  folder.write({ 'app.tgz': 'built', 'other.tgz': '' });
  await gives(`${CREATE} --artifact app.tgz --artifact other.tgz --artifact shop@sha256:${'ab'.repeat(32)}`, 0);
  const { predicate, ...rest } = statement();
  expect(rest).toEqual({
    _type: 'https://in-toto.io/Statement/v1',
    predicateType: 'https://in-toto.io/attestation/test-result/v0.1',
    subject: [
      { name: 'commit', digest: { gitCommit: first } },
      { name: 'app.tgz', digest: { sha256: hash('sha256', 'built') } },
      { name: 'other.tgz', digest: { sha256: hash('sha256', '') } },
      { name: 'shop', digest: { sha256: 'ab'.repeat(32) } },
    ],
  });
  const [{ path, run_id }] = runs;
  expect(predicate).toMatchObject({
    result: 'PASSED',
    passedTests: [path],
    configuration: expect.arrayContaining([{ name: 'agenttel.yml', digest: { sha256: hash('sha256', config) } }]),
    agenttel: {
      release: '1.2.0',
      version: JSON.parse(folder.read('node_modules/agenttel/package.json')).version,
      created_at: expect.stringMatching(/^\d{4}-.*Z$/),
      signer: { keyid: ci.id, name: 'Test' },
      runs: [{ name: path, run_id, verdict: 'same', digest: { sha256: hash('sha256', folder.read(path)) } }],
    },
  });
  expect(predicate.agenttel.rules[predicate.agenttel.runs[0].rules]).toMatchObject({
    diff: { ignore: ['metadata.id'], severity: { model: 'ignore' } },
    'ignore-hosts': ['logs.example.com'],
    redact: { enabled: true, paths: ['customer.name'] },
    prices: { local: { input: 1, output: 2 } },
  });

  await gives('evidence sign evidence.json --key lead.key --trust ci.pub', 0);
  expect(await gives('evidence sign evidence.json --key lead.key', 0)).toMatch(/Already signed.* 2 signatures/);
  folder.write({ 'shop.mjs': '' });
  const notes = await gives(
    `${VERIFY} lead.pub --threshold 2 --artifact app.tgz`,
    0,
    /does not cover uncommitted changes to shop\.mjs\.\n$/,
  );
  expect(notes).toMatch(/`1\.2\.0`.*PASSED.*Signed off by: `ci\.pub`.*`lead\.pub`.*`metadata\.id`.*`model: ignore`/s);
  expect(notes).toContain(path);
  folder.write({ 'app.tgz': 'rebuilt' });
  await gives(
    `${VERIFY} --artifact app.tgz --release 2.0.0`,
    1,
    /for release 1\.2\.0, not 2\.0\.0.*artifact app\.tgz/s,
  );
});

test('each way to fail verification has its own message', async () => {
  const { folder, runs, git, commit, first, envelope, statement, gives } = await release(['bell', 'chain']);
  await gives(CREATE, 0);
  const [good, [{ path }]] = [envelope(), runs];
  const text = folder.read(path);
  const fails = async (message, command = VERIFY) => {
    expect(await gives(command, 1, new RegExp(`^agenttel: [^\\n]*${message}[^\\n]*\\n$`))).toBe('');
    folder.write({ 'evidence.json': JSON.stringify(good), [path]: text });
  };
  const payload = Buffer.from(JSON.stringify(statement()).replace('1.2.0', '1.3.0')).toString('base64');
  folder.write({ 'evidence.json': JSON.stringify({ ...good, payload }) });
  await gives('evidence sign evidence.json --key lead.key --trust ci.pub', 1, /Not signed/);
  await fails('does not match the payload');
  folder.edit(path, 'It costs 4', 'It costs 5');
  await fails(`was edited since .*${path}`);
  folder.write({ 'trajectories/extra.jsonl': text });
  await fails('was added since .*extra.jsonl');
  for (const file of ['trajectories/extra.jsonl', path]) rmSync(join(folder.path, file));
  await fails(`was removed since .*${path}`);
  await fails('No trusted key signed this', 'evidence verify evidence.json --trust lead.pub');
  await fails('Too few signatures', `${VERIFY} lead.pub --threshold 2`);
  folder.write({ 'evidence.json': JSON.stringify({ ...good, signatures: [...good.signatures, ...good.signatures] }) });
  await fails('appears twice, and counts once', `${VERIFY} lead.pub --threshold 2`);
  commit();
  await fails(`is for commit ${first}, and the checkout is at another`);
  git('reset', '-q', first);
  await gives(VERIFY, 0);
});

test('a CRLF checkout still verifies', async () => {
  const { folder, runs, git, gives } = await release(['bell']);
  await gives(CREATE, 0);
  git('clone', '-q', '-c', 'core.autocrlf=true', '.', 'windows');
  const clone = folderAt(join(folder.path, 'windows'));
  clone.write({ 'evidence.json': Buffer.from(`\ufeff${folder.read('evidence.json')}\r\n`, 'utf16le') });
  expect(clone.read(runs[0].path)).toContain('\r\n');
  expect(await clone.agenttel('evidence verify evidence.json --trust ../ci.pub')).toMatchObject({
    status: 0,
    stderr: '',
  });
  // Converted after the checkout, so git calls the file modified.
  folder.write({ [runs[0].path]: clone.read(runs[0].path) });
  await gives(VERIFY, 0, /^$/);
});

test('uncommitted changes are refused, also those that git status hides or the agent makes', async () => {
  const { folder, git, commit, gives } = await release(['bell']);
  folder.write({ 'extra.mjs': '' });
  folder.edit('shop.mjs', '// HOOK', "process.getBuiltinModule('fs').writeFileSync('cache.txt', '');");
  git('update-index', '--assume-unchanged', 'shop.mjs');
  await gives(CREATE, 2, /uncommitted changes: extra\.mjs, shop\.mjs\./);
  git('update-index', '--no-assume-unchanged', 'shop.mjs');
  commit();
  await gives(CREATE, 2, /uncommitted changes: cache\.txt\. They came during the replay/);
  await gives(CREATE.replace('evidence.json', 'ci.key'), 2, /ci\.key exists and is not evidence/);
  expect(existsSync(join(folder.path, 'evidence.json'))).toBe(false);
});

test('drift fails until each run of it is accepted with a reason', async () => {
  const { folder, runs, commit, statement, gives } = await release(['bell', 'chain']);
  const [a, b] = runs;
  folder.edit('shop.mjs', 'costs', 'is');
  commit();
  await gives(`${CREATE} --accept ${a.run_id}`, 2, /needs a --reason/);
  await gives(`${CREATE} --accept nope --reason x`, 2, /"nope" is no committed run/);
  await gives(`${CREATE} --accept ${a.run_id} --reason reworded`, 1, /FAILED/);
  expect(statement().predicate).toMatchObject({ result: 'FAILED', warnedTests: [a.path], failedTests: [b.path] });
  await gives(VERIFY, 1, /The result is FAILED/);
  await gives(`${CREATE} --accept ${a.run_id} --reason reworded --accept ${b.path} --reason @agreed`, 0, /drift/);
  expect(await gives(VERIFY, 0)).toMatch(/WARNED.*2 drifted and accepted.*Reason: `reworded`.*Reason: `@agreed`/s);
});

test('derived and imported runs never count as faithful, and reused answers and edits go on record', async () => {
  const { folder, runs, git, commit, statement, gives } = await release(['a', 'b', 'c', 'd', 'e']);
  const mark = (run, fields) => folder.edit(run.path, '"agent":', `${JSON.stringify(fields).slice(1, -1)},"agent":`);
  mark(runs[0], { derived: { parent: runs[4].run_id, at: runs[4].started_at, set: [1] } });
  mark(runs[1], { imported: { format: 'har' } });
  mark(runs[2], { imported: { format: 'otlp', lacks: 'it holds no answers' } });
  folder.edit(runs[3].path, '"role":"tool"', '"answer":"nearest","role":"tool"');
  folder.write({
    [runs[4].path]: folder.read(runs[4].path).replace(/"state_hash":"\w+"/, `"state_hash":"${'0'.repeat(64)}"`),
  });
  commit();
  await gives(CREATE, 0, /^unchecked: The answer of tool price was recorded for another request\. .*\n$/);
  expect(statement().predicate).toMatchObject({
    result: 'WARNED',
    passedTests: [runs[4].path],
    agenttel: {
      runs: [
        { verdict: 'derived' },
        { verdict: 'imported' },
        { verdict: 'imported' },
        { nearest_steps: [1] },
        { edited_step: 1 },
      ],
    },
  });
  expect(await gives(VERIFY, 0)).toMatch(/Not a faithful replay.*recorded for another request.*Step 1 was edited/s);
  await folder.agenttel(['replay', runs[3].path, '--out', 'trajectories/replayed.jsonl']);
  git('rm', '-q', runs[3].path, runs[4].path);
  commit();
  await gives(CREATE, 1, /no recording was replayed/);
});

test('a run that cannot be replayed fails, accepted or not', async () => {
  const { folder, commit, statement, gives } = await release(['bell']);
  folder.write({ 'trajectories/broken.jsonl': 'broken' });
  commit();
  await gives(`${CREATE} --accept broken --reason x`, 1, /broken\.jsonl \(error\)/);
  expect(statement().predicate.failedTests).toEqual(['trajectories/broken.jsonl']);
});

test('shards merge only if all are there, signed, and of one commit', async () => {
  const { git, first, runs, statement, gives } = await release(['bell', 'chain']);
  const shard = (index, out = `${index}.json`) =>
    gives(`evidence create --key lead.key --release 1 --shard ${index}/3 --out ${out}`, 0);
  for (const index of [1, 2, 3]) await shard(index);
  git('commit', '-q', '--allow-empty', '-m', 'Later');
  await shard(3, 'later.json');
  git('reset', '-q', first);
  const merge = (files, trust = ' --trust lead.pub') =>
    `evidence merge ${files} --key ci.key --out evidence.json${trust}`;
  await gives('evidence verify 1.json --trust lead.pub', 1, /only shard 1\/3/);
  await gives(merge('1.json 3.json'), 2, /Shard 2\/3 is missing/);
  await gives(merge('1.json 1.json 3.json'), 2, /Shard 1\/3 is given twice/);
  await gives(merge('1.json 2.json later.json'), 2, /differ in their commit/);
  await gives(merge('1.json 2.json 3.json', ''), 2, /No trusted key/);
  await gives(merge('3.json 1.json 2.json'), 0);
  expect(statement().predicate.passedTests).toEqual(runs.map(({ path }) => path));
  await gives(VERIFY, 0);
});

test('the key may come from a variable, and no copy of it reaches the agent', async () => {
  const source = `console.log(Object.keys(process.env).filter((name) => /SIGNING|^COPY/.test(name)).join());\n${SHOP}`;
  const { folder, gives } = await release(['bell'], { 'shop.mjs': source });
  const key = folder.read('ci.key');
  const env = {
    COPY: key.replaceAll('\n', '\\n'),
    COPY_64: btoa(key),
    COPY_JSON: JSON.stringify({ a: 'b', key }),
    COPY_NOT: 'kept',
  };
  const create = CREATE.replace(' --key ci.key', '');
  await gives(create, 2, /no key to sign with/);
  await gives(create, 0, /^COPY_NOT\n$/, { ...env, AGENTTEL_SIGNING_KEY: key });
  await gives(`${create} --key-env COPY_64`, 0, /^COPY_NOT\n$/, env);
  await gives(VERIFY, 0);
  expect(await gives('replay latest', 0, /^$/, { AGENTTEL_SIGNING_KEY: key })).not.toContain('SIGNING');
});

test('accepting a run that did not drift, and making a key that git would commit, are warned of', async () => {
  const { folder, statement, gives } = await release(['bell'], { '.gitignore': 'node_modules\nsafe.key\n' });
  await gives(`${CREATE} --accept latest --reason meant`, 0, /did not drift, so there is nothing to accept/);
  expect(statement().predicate.result).toBe('PASSED');
  await gives('evidence keygen --out keys/open', 0, /keys\/open.key is in a git work tree and is not ignored/);
  await gives('evidence sign evidence.json --key keys/open.key', 0, /keys\/open.key is in a git work tree/);
  await gives('evidence keygen --out safe', 0);
  rmSync(join(folder.path, '.git'), { recursive: true });
  await gives('evidence keygen --out outside', 0);
});
