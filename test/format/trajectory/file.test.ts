import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { agent, diffRuns, loadRun, record, replay, tool } from 'agenttel';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { fromDelta, toDelta } from '../../../src/format/trajectory/delta.js';
import { packFrames, unpackFrames } from '../../../src/format/trajectory/frames.js';
import { parseTrajectory } from '../../../src/format/trajectory/reader.js';
import { serialise } from '../../../src/format/trajectory/writer.js';
import { bodyBytes, parseBody } from '../../../src/format/wire/body.js';
import { cut } from '../../../src/format/wire/chunks.js';
import { fileOf } from '../../support/runs.js';

const echo = tool('echo', async (value) => value);
const subject = agent('subject', async (word) => echo([await echo([`${word} `.repeat(20)]), 'ünï 😀\u2028']));
let run;
let text;
let lines;
beforeAll(async () => {
  run = await record(subject, 'héllo');
  text = fileOf(run);
  lines = text.trimEnd().split('\n');
});

function saved(content, name = 'saved.jsonl') {
  const path = join(process.env.AGENTTEL_STORE, name);
  writeFileSync(path, content);
  return path;
}
const stepLine = (number) => lines.findIndex((line) => line.startsWith(`{"type":"step","step":${number},`));

test.each(
  Object.entries({
    'a byte-order mark': (clean) => `\uFEFF${clean}`,
    CRLF: (clean) => clean.replaceAll('\n', '\r\n'),
    'UTF-16': (clean) => Buffer.from(`\uFEFF${clean.replaceAll('\n', '\r\n')}`, 'utf16le'),
    'UTF-16 big-endian': (clean) => Buffer.from(`\uFEFF${clean}`, 'utf16le').swap16(),
    'UTF-16 with no mark': (clean) => Buffer.from(clean, 'utf16le'),
    'blank lines': (clean) => `\n${clean.replaceAll('\n', '\n \n')}`,
    'no last newline': (clean) => clean.trimEnd(),
    gzip: (clean) => gzipSync(clean),
  }),
)('a file with %s is the same run', async (_, save) => {
  const path = saved(save(text));
  expect(await loadRun(path)).toEqual({ ...run, path });
});

test('unknown lines and fields are kept', () => {
  const extended = [lines[0].replace('{', '{"team":"a",'), '{"type":"review","by":"b"}', ...lines.slice(1)].join('\n');
  const again = serialise(parseTrajectory(extended, 'file').lines);
  expect(again).toBe(`${extended}\n`);
});

describe('a damaged file', () => {
  test.each([
    ['broken JSON', () => lines.with(2, '{"type":'), () => 'line 3: it is not valid JSON'],
    ['a merge conflict', () => lines.toSpliced(1, 0, '<<<<<<< HEAD'), () => 'line 2: it is a merge conflict marker'],
    [
      'a wrong field',
      () => lines.with(stepLine(1), lines[stepLine(1)].replace('"tool"', '"wizard"')),
      () => `line ${stepLine(1) + 1}: "role"`,
    ],
    [
      'an attribute that cannot be printed',
      () => lines.map((line) => line.replace('"attributes":{', '"attributes":{"a":[{"toString":1}],')),
      () => '"attributes" of this span line',
    ],
    ['a missing base', () => lines.toSpliced(stepLine(1), 1), () => 'builds on step 1, which is missing'],
    ['a missing step', () => lines.toSpliced(stepLine(2), 1), () => 'has 1 steps, but its last line counts 2'],
    ['two runs', () => [...lines, ...lines], () => 'a second run starts here'],
    [
      'a newer version',
      () => lines.with(0, lines[0].replace('"schema_version":1', '"schema_version":2')),
      () => 'upgrade agenttel',
    ],
    ['an unsafe id', () => lines.with(0, lines[0].replace(run.run_id, '../x')), () => '"run_id"'],
    ['nothing', () => [], () => 'is empty'],
  ])('with %s is named', async (_, damage, message) => {
    await expect(loadRun(saved(damage().join('\n')))).rejects.toThrow(
      expect.objectContaining({ code: 'BAD_TRAJECTORY', message: expect.stringContaining(message()) }),
    );
  });

  test('with an edited step opens, with a notice', async () => {
    const edited = await loadRun(
      saved(text.replace('"observation":{"result":["héllo', '"observation":{"result":["hullo')),
    );
    expect(edited.notices).toMatchObject([{ kind: 'edited', step: 1 }]);
  });

  test('that is cut off anywhere can be read and diffed, and is not replayed', async () => {
    for (let length = lines[0].length + 1; length < text.length - 1; length += 37) {
      const cutOff = await loadRun(saved(text.slice(0, length)));
      expect([cutOff.status, diffRuns(run, cutOff).changes[0].kind]).toEqual(['incomplete', 'status']);
      await expect(replay(cutOff, subject)).rejects.toThrow(/incomplete run cannot be replayed/);
    }
  });

  test('with any one field changed is read, or refused in our own words', () => {
    const values = lines.map((line) => JSON.parse(line));
    const mutate = (value, path, next) => {
      const keys = typeof value === 'object' && value ? Object.keys(value) : [];
      if (keys.length === 0 || path.length === 0) return next;
      const key = keys[path[0] % keys.length];
      return Object.assign(Array.isArray(value) ? [...value] : { ...value }, {
        [key]: mutate(value[key], path.slice(1), next),
      });
    };
    fc.assert(
      fc.property(fc.array(fc.nat(), { minLength: 1, maxLength: 6 }), fc.jsonValue({ maxDepth: 1 }), (path, next) => {
        const mutated = mutate(values, path, next)
          .map((value) => JSON.stringify(value))
          .join('\n');
        try {
          expect(parseTrajectory(mutated, 'file').header.run_id).toBeTypeOf('string');
        } catch (error) {
          expect(error.code).toBe('BAD_TRAJECTORY');
        }
      }),
      { seed: 7, numRuns: 1000 },
    );
  });
});

describe('what is stored compactly comes back exactly', () => {
  const OPTIONS = { seed: 11, numRuns: 500 };
  const long = fc
    .array(fc.constantFrom('lorem ipsum '.repeat(20), 'dolor 😀'.repeat(10), '😁', 'x'), { maxLength: 5 })
    .map((parts) => parts.join(''));
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      long,
      fc.nat(2),
      fc.array(tie('value'), { maxLength: 6 }),
      fc.dictionary(fc.constantFrom('a', 'b', '$base', '__proto__'), tie('value'), { noNullPrototype: true }),
    ),
  }));
  const restored = (now, base) => JSON.stringify(fromDelta(JSON.parse(JSON.stringify(toDelta(now, base))), base));

  test('a value against any base', () => {
    fc.assert(
      fc.property(value, value, (now, base) => restored(now, base) === JSON.stringify(now)),
      OPTIONS,
    );
  });

  test('a list against an edit of itself', () => {
    fc.assert(
      fc.property(
        fc.array(value, { maxLength: 12 }),
        fc.array(fc.nat(13), { maxLength: 14 }),
        value,
        (base, picks, fresh) => {
          const now = picks.map((pick) => base[pick] ?? fresh);
          return restored(now, base) === JSON.stringify(now);
        },
      ),
      OPTIONS,
    );
  });

  test('the frames of a stream', () => {
    const frame = fc
      .tuple(
        fc.constantFrom('event: a\ndata: {"some":"long envelope","t":"', 'data: {"another envelope altogether":"', ''),
        long,
        fc.constantFrom('"}\n\n', ''),
      )
      .map((parts) => parts.join(''));
    fc.assert(
      fc.property(
        fc.array(frame),
        (frames) => void expect(unpackFrames(JSON.parse(JSON.stringify(packFrames(frames))))).toEqual(frames),
      ),
      OPTIONS,
    );
  });

  test('the bytes of a body, in as many chunks', () => {
    const bytes = fc.oneof(
      fc.uint8Array(),
      fc.json(),
      fc.jsonValue().map((json) => `${JSON.stringify(json, null, 2)}\n`),
      fc.array(fc.constantFrom('data: ', '{"a":1}', '\n', '\r\n', '\r', '\uFEFF', 'é')).map((parts) => parts.join('')),
    );
    fc.assert(
      fc.property(
        bytes,
        fc.constantFrom('', 'application/json', 'text/event-stream', 'application/x-ndjson'),
        fc.array(fc.nat(9), { minLength: 1 }),
        (content, type, sizes) => {
          const original = Buffer.from(content);
          // A stream that stops inside a character loses that character, which no client could have read.
          fc.pre(typeof content === 'string' || !/stream|ndjson/.test(type));
          const chunks = cut(bodyBytes(JSON.parse(JSON.stringify(parseBody(original, type)))), sizes);
          expect([Buffer.concat(chunks), chunks.length]).toEqual([original, sizes.length]);
        },
      ),
      OPTIONS,
    );
  });
});
