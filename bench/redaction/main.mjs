// Measures redaction both ways: node bench/redaction/main.mjs [--list] [--seed <n>] [--checkout <folder>]
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { tsImport } from 'tsx/esm/api';
import { leaks, planted } from './planted.mjs';
import { base64, corpus, sources } from './texts.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));
const { values: options } = parseArgs({
  options: {
    list: { type: 'boolean' },
    seed: { type: 'string', default: '1' },
    checkout: { type: 'string', default: root },
  },
});
const seed = Number(options.seed);
const folder = process.env.AGENTTEL_CORPUS;
if (!Number.isInteger(seed)) throw new Error(`--seed takes a whole number, not ${options.seed}.`);
const { Redactor } = await tsImport(
  pathToFileURL(resolve(options.checkout, 'src/format/redact/redactor.ts')).href,
  import.meta.url,
);
// This machine's own secrets would be hidden too, and the figures would depend on them.
for (const name of Object.keys(process.env)) delete process.env[name];

/** Counts the distinct values that are hidden in each file. An e-mail address is meant to be. */
function hiddenIn(texts) {
  const row = { files: 0, MB: 0, addresses: 0, 'other values': 0, 'in files': 0, seconds: 0 };
  for (const { file, bytes, value } of texts) {
    const redactor = new Redactor();
    const start = performance.now();
    redactor.value(value, 'outside');
    row.seconds += (performance.now() - start) / 1000;
    const hidden = redactor.takeFresh();
    const others = hidden.filter(({ kind }) => kind !== 'email');
    row.files++;
    row.MB += bytes / 1e6;
    row.addresses += hidden.length - others.length;
    row['other values'] += others.length;
    row['in files'] += Number(others.length > 0);
    if (options.list) for (const { kind, text } of others) list(kind, redactor.reveal(text), file);
  }
  return { ...row, MB: Number(row.MB.toFixed(1)), seconds: Number(row.seconds.toFixed(1)) };
}

function misses() {
  const rows = {};
  for (const one of planted(seed, 16_000)) {
    const redacted = new Redactor().value(one.value, 'outside');
    rows[one.family] ??= { planted: 0, missed: 0 };
    rows[one.family].planted++;
    if (!leaks(one, redacted)) continue;
    rows[one.family].missed++;
    if (options.list) list('missed', redacted, one.family);
  }
  return rows;
}

function list(kind, value, place) {
  console.log([kind, JSON.stringify(value).slice(0, 160), place.split('node_modules/').at(-1)].join('\t'));
}

if (!folder) console.log('AGENTTEL_CORPUS is not set, so the public data is left out.');
console.table({
  ...(folder && { 'public data': hiddenIn(corpus(folder)) }),
  'package sources': hiddenIn(sources(resolve(root, 'node_modules'), 50e6, seed)),
  base64: hiddenIn(base64(60, seed)),
});
console.table(misses());
