// Follows the README and every guide from top to bottom, each in a project of its own, with the packed package.
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startProvider } from '../../../fixtures/provider/server.js';
import { CEPH, NO_CEPH, newBucket } from '../../store/support.js';
import { ROOT } from '../../support/project.js';
import { blocksOf, commandsOf, PAGES } from './blocks.js';
import { check } from './checks.js';
import { createExample, script } from './example-project.js';
import { NOT_RUN, PLANS } from './pages.js';
import { readerAt } from './reader.js';

const { dependencies, devDependencies, scripts } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const versions = { ...dependencies, ...devDependencies, '@opentelemetry/sdk-trace-node': '2.11' };
const PACKAGES = ['openai', 'vitest', 'msw', 'nock', 'ai', '@ai-sdk/openai', '@opentelemetry/sdk-trace-node'];

/** Unlike the real one, it starts at once and downloads nothing. */
const NPX = '#!/bin/sh\nprogram=$1; shift; exec "node_modules/.bin/$program" "$@"\n';

/** No fixed port is taken, and no debugger is waited for. */
const BLANKS = { 'port: 8081': 'port: 0', '--inspect-wait': '--inspect=127.0.0.1:0' };

const isOwnScript = (command) => /^npm run (\S+)/.exec(command)?.[1] in scripts;

const entryFor = (table = {}, { code }) => Object.entries(table).find(([words]) => code.includes(words))?.[1];

/** `install(...packages)` resolves to the tarball, and the `node_modules` of an empty project that has it and them. */
export function followTheManual(scratch, install) {
  const bin = join(scratch, 'bin');
  let installed, model, example, blanks;

  function newReader(name, from) {
    const path = join(scratch, name, 'project');
    mkdirSync(path, { recursive: true });
    if (from) cpSync(from.path, path, { recursive: true, verbatimSymlinks: true });
    else symlinkSync(installed.modules, join(path, 'node_modules'));
    return readerAt(path, { model, bin, blanks: { ...BLANKS, ...blanks } });
  }

  beforeAll(async () => {
    installed = await install(...PACKAGES.map((name) => `${name}@${versions[name]}`));
    mkdirSync(bin);
    writeFileSync(join(bin, 'npx'), NPX, { mode: 0o755 });
    model = await startProvider(script);
    example = newReader('example');
    blanks = await createExample(example);
  });
  afterAll(() => model?.close());

  for (const page of PAGES.filter((each) => blocksOf(each).length > 0))
    describe(page, () => {
      const plan = PLANS[page] ?? {};
      let reader;
      beforeAll(async () => {
        reader = newReader(page, plan.empty ? undefined : example);
        reader.write(plan.files ?? {});
        await plan.before?.(reader);
      });
      for (const block of blocksOf(page))
        test(`line ${block.line}: ${block.code.split('\n')[0].slice(0, 70)}`, async ({ skip }) => {
          const reason = entryFor(NOT_RUN, block);
          skip(Boolean(reason), reason);
          skip(commandsOf(block.code).every(isOwnScript), 'It is for a clone, which has these scripts.');
          for (const [bucket] of block.language === 'sh' ? block.code.matchAll(/s3:\/\/[\w-]+/g) : []) {
            skip(!CEPH, NO_CEPH);
            reader.blanks[bucket] ??= `s3://${await newBucket()}`;
          }
          const usual = () => check(reader, block);
          await (entryFor(plan.blocks, block) ?? usual)({ ...block, reader, usual, tarball: installed.tarball });
        });
    });

  test('each special check and each excuse is for exactly one block', () => {
    const fitting = (pages, words) => pages.flatMap(blocksOf).filter(({ code }) => code.includes(words));
    for (const words of Object.keys(NOT_RUN)) expect(fitting(PAGES, words), words).toHaveLength(1);
    for (const [page, { blocks = {} }] of Object.entries(PLANS))
      for (const words of Object.keys(blocks)) expect(fitting([page], words), words).toHaveLength(1);
  });

  test.each([
    ['toml', 'a = 1', 'Nothing checks'],
    ['yaml', 'store: runs', 'Nothing checks'],
    ['yaml', 'stor: runs', 'agenttel.yml', 'agenttel.yml'],
    ['ts', "import { agent } from 'agenttel'; agent('a', () => 1, { tag: 'b' });", 'error TS'],
    ['js', "throw new Error('It ran.');", 'It ran.'],
    ['sh', 'npx agenttel replay latest # exit 1', 'expected +0 to be 1'],
    ['sql', 'SELECT nothing FROM runs', 'nothing'],
    ['text', 'Never printed.', 'Never printed.'],
  ])('a wrong %s block fails: %s', async (language, code, message, file = undefined) => {
    const reader = newReader(`wrong-${crypto.randomUUID()}`, example);
    await expect(check(reader, { language, code, file, line: 1 })).rejects.toThrow(message);
  });
}
