// How a block is checked by its language, unless pages.ts says otherwise.
import { join } from 'node:path';
import { expect } from 'vitest';
import { ROOT } from '../../support/project.js';
import { commandsOf } from './blocks.js';

const TSC = `"${join(ROOT, 'node_modules/.bin/tsc')}" --noEmit --strict --skipLibCheck --allowJs --target es2023 \
  --module nodenext --types node --typeRoots "${join(ROOT, 'node_modules/@types')}"`;

const YAML = {
  'agenttel.yml': (reader) => reader.sh('npx agenttel list'),
  // The example runs break any contract. One that is not valid would give 2.
  '.observability/service.yaml': (reader) => reader.sh('npx agenttel check # exit 1'),
};

async function module(reader, { code, language, line, file = `line-${line}.${language}` }) {
  reader.write({ [file]: reader.filledIn(code) });
  await reader.sh(`${TSC} ${language === 'js' ? '--checkJs --noImplicitAny false' : ''} ${file}`);
  await reader.sh(file.includes('.test.') ? `npx vitest run ${file}` : `node --import tsx ${file}`);
}

const masked = (text) =>
  text
    .replace(/\d{8}-\d{6}-\d{3}-\w{8}/g, '<id>')
    .replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, '<time>')
    .replace(/sha256:\w+…?/g, '<digest>');

const CHECKS = {
  ts: module,
  js: module,
  async sh(reader, { code }) {
    for (const command of commandsOf(code)) await reader.sh(command);
  },
  async sql(reader, { code }) {
    reader.write({ 'query.sql': code });
    expect(JSON.parse(await reader.sh('npx agenttel query --file query.sql --json'))).not.toEqual([]);
  },
  async yaml(reader, block) {
    if (!YAML[block.file]) return unchecked(block);
    reader.write({ [block.file]: block.code });
    await YAML[block.file](reader);
  },
  /** What the command on its first line prints, or else what an earlier one of the page has printed. */
  async text(reader, { code }) {
    const [, command, sample] = /^(?:\$ (?:npx )?(.*)\n)?([\s\S]*)/.exec(code);
    expect(masked(command ? await reader.sh(`npx ${command}`) : reader.printed)).toContain(masked(sample));
  },
};

function unchecked({ language, line }) {
  throw new Error(`Nothing checks the ${language} block on line ${line}. Add it to test/package/manual/pages.ts.`);
}

export async function check(reader, block) {
  return Object.hasOwn(CHECKS, block.language) ? CHECKS[block.language](reader, block) : unchecked(block);
}
