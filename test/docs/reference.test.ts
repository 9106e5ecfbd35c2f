import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { PATTERNS } from '../../src/config/anomaly-patterns.js';
import { configSchema } from '../../src/config/schema.js';
import { CHANGE_KINDS } from '../../src/format/diff/change.js';
import { readTrajectory } from '../../src/format/trajectory/reader.js';
import { lineSchemas } from '../../src/format/trajectory/schema.js';
import { LEVELS, LOG_EVENTS } from '../../src/telemetry/events.js';
import { ERROR_TYPES, GEN_AI, SPAN } from '../../src/telemetry/names.js';
import { folderAt, ROOT } from '../support/project.js';

const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const sources = (folder) => globSync(`${folder}/**/*.ts`, { cwd: ROOT }).map(read).join('\n');
const codes = (text) => [...text.matchAll(/`([^`]+)`/g)].map(([, code]) => code);
const sorted = (items) => [...new Set(items)].sort();

/** The rows of the page's table that has this first heading, each cell as the code spans in it. */
function table(page, heading) {
  const [, rows] = read(`docs/${page}.md`)
    .replace(/ +/g, ' ')
    .split(`\n| ${heading} |`)[1]
    .match(/^.*\n.*\n((?:\|.*\n)+)/);
  return rows
    .trim()
    .split('\n')
    .map((row) =>
      row
        .split(/(?<!\\)\|/)
        .slice(1, -1)
        .map(codes),
    );
}
const column = (page, heading, index) => table(page, heading).flatMap((row) => row[index]);

test('the trajectory page lists the fields of every line', () => {
  const fields = Object.entries(lineSchemas).map(([type, { shape }]) => [
    type,
    sorted([...Object.keys(shape), ...(type === 'end' ? ['output', 'error'] : [])]),
  ]);
  expect(Object.fromEntries(table('trajectory', '`type`').map(([[type], names]) => [type, sorted(names)]))).toEqual(
    Object.fromEntries(fields),
  );
});

test('the spans page lists every span, attribute and error type', () => {
  const source = sources('src/telemetry') + sources('src/engine/record') + sources('src/engine/boundaries/telemetry');
  const matches = (pattern) => sorted([...source.matchAll(pattern)].map(([, name]) => name));
  expect(sorted(column('spans', 'Span', 0))).toEqual(sorted(Object.values(SPAN)));
  const groups =
    'agent|invocation|quality|error|capability|conversation|orchestration|cost|step|code|retrieval|reranker|task|handoff|human|eval|guardrail|memory';
  const written = matches(new RegExp(`'((?:${groups})\\.[a-z_]+)':`, 'g')).filter((name) => name !== 'error.type');
  expect(sorted(column('spans', 'Span', 2))).toEqual(written);
  expect(sorted(column('spans', 'On', 1).map((name) => `gen_ai.${name}`))).toEqual(sorted(Object.values(GEN_AI)));
  expect(column('spans', '`error.type`', 0)).toEqual([...ERROR_TYPES]);
  const enrichment = table('spans', 'Group').flatMap(([[group], names]) => names.map((name) => `${group}.${name}`));
  expect(sorted(enrichment)).toEqual(
    matches(
      /'agenttel\.((?:topology|deployment|decision|baseline|anomaly|slo|error|cause|severity|correlation)\.\w+)':/g,
    ),
  );
});

test('the logs page lists every event, level and pattern, and the fields that a run has', () => {
  expect(column('logs', '`event`', 0)).toEqual([...LOG_EVENTS]);
  expect(table('logs', '`level`').map(([[level], [band]]) => [level, band])).toEqual(
    Object.entries(LEVELS).map(([level, { band }]) => [level, band]),
  );
  expect(column('logs', 'Detects', 0)).toEqual(Object.keys(PATTERNS));
  const { logs, end } = readTrajectory(globSync('trajectories/support/*', { cwd: ROOT, absolute: true })[0]);
  const documented = [...codes(read('docs/logs.md')), ...Object.keys(end.totals)];
  expect(
    logs.flatMap(Object.keys).filter((field) => !documented.includes(field) && !field.endsWith('_tokens')),
  ).toEqual([]);
});

test('the drift and contract pages list every kind and rule', () => {
  expect(sorted(column('drift', 'Kind', 0))).toEqual(sorted(CHANGE_KINDS));
  const rules = [...sources('src/review/contract').matchAll(/'((?:log|span|metric|slo|taxonomy)\.[a-z_]+)'/g)].map(
    ([, rule]) => rule,
  );
  expect(sorted(column('contract', 'Rule', 0))).toEqual(sorted([...rules, 'docs.dashboard', 'docs.runbook']));
});

test('the configuration page lists every section of the settings', () => {
  expect(sorted(column('configuration', 'Key', 0).map((key) => key.split('.')[0]))).toEqual(
    sorted(Object.keys(configSchema(z).shape)),
  );
});

test('the worked example is what the commands print', async () => {
  const blocks = [...read('docs/example.md').matchAll(/```text\n\$ agenttel (.*)\n([^`]*)```/g)];
  expect(blocks).toHaveLength(3);
  for (const [, command, output] of blocks) expect((await folderAt(ROOT).agenttel(command)).stdout).toBe(output);
});

test('every link leads to a page and a heading, and the README lists every page', () => {
  const pages = readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`);
  const anchors = (file) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = ['README.md', ...pages].flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(join(ROOT, target)) && (!anchor || anchors(target).includes(anchor))
        ? []
        : [`${page}: ${link}`];
    }),
  );
  expect([broken, pages.filter((page) => !read('README.md').includes(`(${page})`))]).toEqual([[], []]);
});
