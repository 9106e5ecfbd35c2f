import { nested } from '../limits/files.js';

const KEYS = ['__proto__', 'constructor', 'toString', 'valueOf', 'toJSON', 'then', 'length', '$type', '$base', 'type'];
const TYPES = 'undefined number BigInt Date RegExp URL Headers AbortSignal bytes cycle Map Set Object Error instance';

/** As JSON text, so that `__proto__` is a key like any other. */
const ODD = [
  ...[
    'null',
    'true',
    '0',
    '-1',
    '0.5',
    '7',
    '1e15',
    '9007199254740993',
    '1e308',
    '1e999',
    '-1e999',
    '[]',
    '{}',
    '[null]',
    '[[]]',
  ],
  ...[
    '',
    ' ',
    '../../out',
    '\ud800',
    '\0',
    '\u001b[2J',
    '(',
    '{',
    '%',
    '1969-12-31',
    '9999-12-31T23:59:59Z',
    '+275760-09-13T00:00:00Z',
    ...KEYS,
  ].map((text) => JSON.stringify(text)),
  '{"__proto__":{"polluted":true}}',
  '{"constructor":{"prototype":{"polluted":true}}}',
  '{"toString":1,"valueOf":1}',
  '[{"toString":1,"valueOf":1}]',
  '{"$base":"same"}',
  '{"$base":"items","from":0,"count":1}',
  '{"$base":"text","head":1,"text":"","tail":1}',
  ...TYPES.split(' ').map((type) => `{"$type":"${type}"}`),
  nested(990),
  nested(5000, '{"a":', '}'),
];

// Stands in for a replacement until the text is made, since JSON.stringify could write neither 1e999 nor the deepest.
const SLOT = '\u{f0000}';
const SLOTS = /"\u{f0000}(\d+)"/gu;

const isContainer = (value) => typeof value === 'object' && value !== null;
const own = (holder, key, value) =>
  Object.defineProperty(holder, key, { value, enumerable: true, writable: true, configurable: true });

/** The places in some documents, grouped by their last two keys, so that a rare field is hit as often as a common one. */
function placesIn(holder, parent = '', places = new Map()) {
  for (const key of Object.keys(holder)) {
    const name = Array.isArray(holder) ? '[]' : key;
    const group = `${parent} ${name}`;
    if (!places.get(group)?.push([holder, key])) places.set(group, [[holder, key]]);
    if (isContainer(holder[key])) placesIn(holder[key], name === '[]' ? group.slice(-24) : name, places);
  }
  return places;
}

/** Seeded ways to damage documents and bytes. */
export function mutator(random) {
  const below = (bound) => Math.floor(random() * bound);
  const pick = (list) => list[below(list.length)];
  const odd = () => SLOT + below(ODD.length);

  function edit(documents) {
    const places = [...placesIn(documents).values()];
    if (places.length === 0) return;
    const [holder, key] = pick(pick(places));
    const value = holder[key];
    const [otherHolder, otherKey] = pick(pick(places));
    const borrowed = () => JSON.parse(JSON.stringify(otherHolder[otherKey]));
    // Much of what is imported is JSON inside a string.
    if (typeof value === 'string' && /^[[{]/.test(value) && below(4) > 0) {
      try {
        return own(holder, key, texts([JSON.parse(value)]).join(''));
      } catch {}
    }
    return pick([
      () => own(holder, key, odd()),
      () => own(holder, key, odd()),
      () => own(holder, key, odd()),
      () => own(holder, key, borrowed()),
      () => (Array.isArray(holder) ? holder.splice(Number(key), 1) : delete holder[key]),
      () =>
        Array.isArray(holder) ? holder.splice(Number(key), 0, structuredClone(value)) : own(holder, pick(KEYS), odd()),
      () => (Array.isArray(holder) ? holder.reverse() : own(holder, pick(KEYS), value)),
      () => Array.isArray(holder) || own(holder, otherKey, borrowed()),
    ])();
  }

  /** The JSON of each document, after a few edits. */
  function texts(documents) {
    const copy = JSON.parse(JSON.stringify(documents));
    for (let edits = 1 + below(4); edits > 0; edits--) edit(copy);
    return copy.map((document) => JSON.stringify(document).replace(SLOTS, (_, index) => ODD[index]));
  }

  /** One time in five, the bytes are cut, spliced or changed too. */
  function bytes(content) {
    const whole = Buffer.from(content);
    if (below(5) > 0) return whole;
    const [from, to] = [below(whole.length), below(whole.length)];
    const noise = Buffer.from(
      pick(['\n', '\r', '\r\n\r\n', '"', '\\', '}', '[', '\0', '\xff', '\xc3', '\x1f\x8b']),
      'latin1',
    );
    return Buffer.concat([
      whole.subarray(0, from),
      ...pick([[], [whole.subarray(to)], [noise, whole.subarray(from + below(2))]]),
    ]);
  }

  return { pick, texts, bytes };
}
