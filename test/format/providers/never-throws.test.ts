import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PROVIDERS } from '../../../src/format/providers/index.js';
import { isObject, type Json, mapChildren } from '../../../src/platform/json.js';
import { EXAMPLES } from './examples.js';

const SETTINGS = { seed: 7, numRuns: 500 };
const examples = Object.values(EXAMPLES);

const anyJson: fc.Arbitrary<Json> = fc.oneof(
  fc.json({ maxDepth: 3 }).map((text): Json => JSON.parse(text)),
  fc.constantFrom<Json>(null, '', -1, 2 ** 40, [], [null], {}, '__proto__', 'constructor', { toString: 1 }),
);

/** Replaces the nodes whose positions, counted depth first and modulo 40, are keys of `edits`. */
function mutate(value: Json, edits: Map<number, Json>): Json {
  let position = 0;
  const visit = (node: Json): Json => {
    const edit = edits.get(position++ % 40);
    return edit === undefined ? mapChildren(node, visit) : edit;
  };
  return visit(value);
}

function exercise(path: string, request: Json, documents: Json[], header = ''): void {
  for (const provider of PROVIDERS) {
    if (isObject(request)) {
      provider.recognise(new URL(`https://gateway.example/${path}`), request);
      provider.operation(request);
      expect(provider.messages(request).every(({ text }) => typeof text === 'string')).toBe(true);
    }
    const answer = provider.answer({ documents, headers: { 'x-amzn-bedrock-input-token-count': header } });
    expect(typeof answer.text).toBe('string');
    expect(answer.tool_calls.every((call) => typeof call.name === 'string' && call.arguments !== undefined)).toBe(true);
    expect(Object.values(answer.usage).every((count) => count === null || count >= 0)).toBe(true);
  }
}

test('no provider throws on arbitrary JSON', () => {
  const path = fc
    .tuple(fc.constantFrom(...examples), fc.string())
    .map(([example, model]) => example.path.replace(/\bm\b/, () => model));
  fc.assert(fc.property(path, anyJson, fc.array(anyJson), fc.string(), exercise), SETTINGS);
});

test('no provider throws on a valid exchange with parts replaced', () => {
  const edits = fc.array(fc.tuple(fc.nat(39), anyJson), { minLength: 1, maxLength: 4 }).map((pairs) => new Map(pairs));
  const property = fc.property(fc.constantFrom(...examples), edits, ({ path, request, plain, events }, chosen) => {
    const damage = (value: Json): Json => mutate(value, chosen);
    exercise(path, damage(request), [damage(plain)]);
    exercise(path, request, events.map(damage));
  });
  fc.assert(property, SETTINGS);
});

test('no provider throws on nesting deeper than the stack', () => {
  const deep: Json = JSON.parse('['.repeat(100_000) + ']'.repeat(100_000));
  const contents = [{ parts: [{ functionResponse: { response: deep } }] }];
  exercise('', { contents, messages: deep }, [deep, { output: [{ type: 'function_call', arguments: deep }] }]);
});
