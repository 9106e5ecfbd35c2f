import { hash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SharedContent } from '../../../src/engine/record/shared-content.js';
import { digest } from '../../../src/format/trajectory/digest.js';
import { Tally } from '../../../src/format/trajectory/tally.js';
import { parseExactly } from '../../../src/format/wire/body.js';

const awkward = fc.constantFrom('"', '\\', '\\"', ']', '}', '[', '"messages":[', 1, 1.5, 12, null, 2 ** 60);
const item = fc.oneof(
  awkward,
  fc.jsonValue({ maxDepth: 2 }),
  fc.record({ messages: fc.array(awkward), text: awkward }),
);
const edit = fc.record({
  at: fc.nat(),
  drop: fc.nat(2),
  text: fc.constantFrom('', ...'"\\]},[{:.5e ', ',"messages":[7]'),
});
const turn = fc.record({
  added: fc.array(item, { maxLength: 3 }),
  kept: fc.option(fc.nat(6), { freq: 2 }),
  before: fc.option(item, { freq: 2 }),
  after: item,
  indent: fc.constantFrom(0, 0, 0, 1),
  edit: fc.option(edit, { freq: 2 }),
});

test('each request of a conversation parses as it would alone, valid or not', () => {
  fc.assert(
    fc.property(fc.array(turn, { maxLength: 12 }), (turns) => {
      const content = new SharedContent();
      let messages = [];
      for (const { added, kept, before, after, indent, edit } of turns) {
        messages = [...messages.slice(0, kept === null || kept < 5 ? undefined : 1), ...added];
        const whole = JSON.stringify({ before: kept === 0 ? before : 0, messages, after }, null, indent);
        const at = edit ? whole.length - 1 - (edit.at % whole.length) : 0;
        const text = edit ? whole.slice(0, at) + edit.text + whole.slice(at + edit.drop) : whole;
        const [parsed, alone] = [content.parse('chat', text), parseExactly(text)];
        expect(JSON.stringify(parsed)).toBe(JSON.stringify(alone));
        expect(digest(parsed)).toBe(digest(alone));
      }
    }),
    { seed: 8, numRuns: 600 },
  );
});

test('a number that goes on where the last request ended is read whole', () => {
  const content = new SharedContent();
  content.parse('embed', '{"input":[1,2]}');
  expect(content.parse('embed', '{"input":[1,2.5]}')).toEqual({ input: [1, 2.5] });
  expect(content.parse('embed', '{"input":[1,2.57]}')).toEqual({ input: [1, 2.57] });
});

test('a list that continues another has the digest and the extent that it has alone', () => {
  const items = Array.from({ length: 60 }, (_, index) => ({ index }));
  const lists = [31, 32, 33, 40, 42, 41, 60, 9].map((length) => items.slice(0, length));
  lists.push(items.with(20, { index: -1 }), items.with(3, { index: -1 }));
  const tally = new Tally();
  for (const list of lists) {
    expect(digest(list)).toBe(digest(structuredClone(list)));
    const [continued, alone] = [tally.extentOf(list), new Tally().extentOf(list)];
    expect(continued).toEqual({ ...alone, copy: expect.closeTo(alone.copy) });
  }
  const text = `[${items.map(digest).join()}]`;
  expect(digest(items)).toBe(`#${hash('sha256', text, 'base64')}`);
  expect(new Set(lists.map(digest)).size).toBe(lists.length);
});
