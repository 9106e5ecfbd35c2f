class Money {
  #amount;
  constructor(amount) {
    this.#amount = amount;
  }
  get amount() {
    return this.#amount;
  }
}

class Order {
  constructor(item) {
    this.item = item;
  }
}

const hashOf = (text) => [...text].reduce((sum, character) => (sum * 31 + character.codePointAt(0)) % 1_000_003, 7);
const formWith = (value) => {
  const form = new FormData();
  form.append('note', value);
  return form;
};

/** Each makes a value of its type out of a text, and another value out of another text. */
export const VALUES = {
  string: (text) => text,
  'long string': (text) => `${'The policy says so. '.repeat(200)}${text}${' And so on.'.repeat(200)}`,
  'JSON in a string': (text) => JSON.stringify({ note: text }),
  number: hashOf,
  fraction: (text) => hashOf(text) / 7,
  bigint: (text) => BigInt(hashOf(text)) + 2n ** 63n,
  booleans: (text) => [...hashOf(text).toString(2)].map((bit) => bit === '1'),
  absences: (text) => [...hashOf(text).toString(4)].map((digit) => [null, undefined, Number.NaN, -0][digit]),
  Date: (text) => new Date(hashOf(text) * 1000),
  RegExp: (text) => new RegExp(encodeURIComponent(text)),
  URL: (text) => new URL(`https://shop.example/${encodeURIComponent(text)}`),
  URLSearchParams: (text) => new URLSearchParams({ q: text }),
  Headers: (text) => new Headers({ 'x-note': text }),
  list: (text) => [1, [text]],
  pair: (text) => ['token', text],
  object: (text) => ({ order: { note: text } }),
  key: (text) => ({ [text]: 1 }),
  'field named token': (text) => ({ token: text }),
  'field named key': (text) => ({ key: text }),
  'object with no prototype': (text) => Object.assign(Object.create(null), { text }),
  cycle: (text) => {
    const node = { text };
    return Object.assign(node, { self: node });
  },
  Map: (text) => new Map([['note', text]]),
  'key of a Map': (text) => new Map([[text, 1]]),
  Set: (text) => new Set([text]),
  Buffer: (text) => Buffer.from(text),
  'binary Buffer': (text) => Buffer.concat([Buffer.from([0, 255]), Buffer.from(text)]),
  Float64Array: (text) => new Float64Array([hashOf(text)]),
  ArrayBuffer: (text) => new TextEncoder().encode(text).buffer,
  Error: (text) => new RangeError(text),
  'cause of an Error': (text) => new Error('Failed', { cause: text }),
  'field of an Error': (text) => Object.assign(new Error('Failed'), { details: { text } }),
  instance: (text) => new Order(text),
  'private field': (text) => new Money(text),
  'boxed string': (text) => Object(text),
  'boxed number': (text) => Object(hashOf(text)),
  'field of a list': (text) => Object.assign([1], { text }),
  Blob: (text) => new Blob([text]),
  File: (text) => new File([text], 'note.txt'),
  'name of a File': (text) => new File(['fixed'], text),
  FormData: formWith,
  'file in FormData': (text) => formWith(new File([text], 'note.txt')),
  Request: (text) => new Request('https://shop.example/', { method: 'POST', body: text }),
  'address of a Request': (text) => new Request(`https://shop.example/?q=${encodeURIComponent(text)}`),
  Response: (text) => new Response(text),
  'header of a Response': (text) => new Response('fixed', { headers: { 'x-note': text } }),
};

class Vault {
  #text;
  constructor(text) {
    this.#text = text;
  }
  open() {
    return this.#text;
  }
}

/** Nothing can compare these, so they must be listed. */
export const CLOSED_VALUES = {
  closure: (text) => () => text,
  'private field with no getter': (text) => new Vault(text),
  WeakMap: (text) => new WeakMap([[Vault, text]]),
};
