import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { agent, loadRun, record, tool } from 'agenttel';
import { describe, expect, test, vi } from 'vitest';
import { settings } from '../../src/config/settings.js';
import { importRuns } from '../../src/insight/interop/import.js';
import { readContract } from '../../src/review/contract/schema.js';
import { readEnvelope } from '../../src/review/evidence/envelope.js';
import { readPrivateKey, readPublicKey, writeKeyPair } from '../../src/review/evidence/keys.js';
import { entryOf } from '../../src/store/entry.js';
import { readSummary } from '../../src/store/summary.js';
import { IMPORTS } from '../fuzz/samples.js';
import { jsonLines, workspace } from '../insight/interop/support.js';
import { ROOT } from '../support/project.js';
import { fileOf } from '../support/runs.js';

const crlf = (text) => text.replaceAll('\n', '\r\n');
const utf16 = (text) => Buffer.from(text, 'utf16le');

const SAVED = {
  'a byte-order mark': (text) => `\uFEFF${text}`,
  CRLF: crlf,
  'CR alone': (text) => text.replaceAll('\n', '\r'),
  'blank lines': (text) => `\n\n${text.replaceAll('\n', '\n  \n')}\n`,
  'no last newline': (text) => text.trimEnd(),
  'UTF-16, as PowerShell writes it': (text) => utf16(`\uFEFF${crlf(text)}`),
  'UTF-16, big-endian': (text) => utf16(`\uFEFF${text}`).swap16(),
  'UTF-16 with no mark': utf16,
  gzip: (text) => gzipSync(text),
};

const fixture = (path) => () => readFileSync(join(ROOT, path), 'utf8');
const laidOut = (value) => `${JSON.stringify(value, null, 2)}\n`;

function newKey(extension) {
  return ({ folder }) => {
    writeKeyPair(join(folder, 'ci'));
    return readFileSync(join(folder, `ci.${extension}`), 'utf8');
  };
}

async function imported(path, { folder, storedText }) {
  rmSync(join(folder, 'store'), { recursive: true, force: true });
  const { runs, bad_records: bad } = await importRuns([path]);
  if (bad.length > 0) throw new Error(bad[0].problem);
  expect(runs).not.toEqual([]);
  return storedText();
}

/** For each kind of file: how to make its text, and what reading it gives. */
const KINDS = {
  trajectory: [
    async () =>
      fileOf(
        await record(
          agent(
            'café',
            tool('echo', async (text) => text),
          ),
          'Où ça ?',
        ),
      ),
    async (path) => ({ ...(await loadRun(path)), ...entryOf(readSummary(path)), path: '' }),
  ],
  config: [
    () => 'redact:\n  patterns:\n    - Müller\ntopology:\n  team: Zoë\n',
    (path) => {
      vi.stubEnv('AGENTTEL_CONFIG_FILE', path);
      try {
        return settings();
      } finally {
        vi.unstubAllEnvs();
      }
    },
  ],
  contract: [
    () => 'logger:\n  required_fields:\n    - größe\n  message_style: event_name\n',
    (path) => ({ ...readContract(path), path: '' }),
  ],
  'private key': [newKey('key'), (path) => readPrivateKey(path).id],
  'public key': [newKey('pub'), (path) => readPublicKey(path).id],
  evidence: [() => laidOut(JSON.parse(fixture('test/compat/v1/evidence.json')())), readEnvelope],
  ...Object.fromEntries(
    Object.entries(IMPORTS).map(([format, records]) => {
      const isDocument = ['har', 'atif', 'otlp'].includes(format);
      const isList = ['nock', 'tau-bench'].includes(format);
      const text = isDocument ? laidOut(records[0]) : isList ? laidOut(records) : jsonLines(records);
      return [`${format} import`, [() => text, imported]];
    }),
  ),
};

describe.each(Object.entries(KINDS))('a %s', (_, [make, read]) => {
  test('gives the same however it is saved, and in a folder with spaces and accents', async () => {
    const space = workspace();
    const text = await make(space);
    const expected = await read(space.write('plain/file', text), space);
    for (const [index, [how, save]] of Object.entries(SAVED).entries()) {
      const path = space.write(`mes données (${index}) e\u0301/file`, save(text));
      expect(await read(path, space), how).toEqual(expected);
    }
    if (Buffer.byteLength(text) === text.length) return;
    const garbled = async () => read(space.write('old/file', Buffer.from(text, 'latin1')), space);
    await expect(garbled()).rejects.toThrow(/Save (it|the file) as UTF-8/);
  });
});

test('a trajectory that is cut off inside a character is not taken for one in an old code page', async () => {
  const bytes = Buffer.from(fileOf(await record(agent('subject', () => 'é'))));
  const run = await loadRun(workspace().write('cut.jsonl', bytes.subarray(0, bytes.lastIndexOf('é') + 1)));
  expect(run.notices).toMatchObject([{ kind: 'cut_off' }]);
});
