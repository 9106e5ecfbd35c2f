import type * as Yaml from 'yaml';
import type { ZodType } from 'zod';
import { AgenttelError, messageOf } from '../platform/errors.js';
import { isObject } from '../platform/json.js';
import { lazy } from '../platform/lazy.js';
import { LIMITS } from '../platform/limits.js';
import { readText } from '../platform/text-file.js';
import { problemsOf } from './validate.js';

const yaml = lazy<typeof Yaml>('yaml');

/** Reads and checks a YAML file, whose content may sit under `rootKey`. An error names file, line and key. */
export function readYamlFile<T>(path: string, schema: ZodType<T>, rootKey?: string): T {
  const lines = new (yaml().LineCounter)();
  const text = readText(path, LIMITS.settings, 'BAD_CONFIG');
  const document = yaml().parseDocument(text, { lineCounter: lines, prettyErrors: false, merge: true });
  const fail = (problems: { offset: number; message: string }[]): never => {
    const rows = problems.map(({ offset, message }) => `${path}, line ${lines.linePos(offset).line}: ${message}`);
    throw new AgenttelError('BAD_CONFIG', `${rows.join('\n')}\nCorrect the file and try again.`);
  };
  const [error] = document.errors;
  if (error?.code === 'RESOURCE_EXHAUSTION') fail([{ offset: error.pos[0], message: 'It is nested too deeply.' }]);
  if (error) fail([{ offset: error.pos[0], message: `${error.message}.` }]);

  let content: unknown;
  try {
    content = document.toJS({ reviver: (key, value) => (value === null && key !== '' ? undefined : value) }) ?? {};
  } catch (cause) {
    fail([{ offset: 0, message: expansionProblem(cause) }]);
  }
  // A garbled redaction pattern would match nothing. In a comment, it does no harm.
  if (text.includes('\ufffd') && JSON.stringify(content).includes('\ufffd'))
    fail([{ offset: text.indexOf('\ufffd'), message: 'The file is in an old code page. Save it as UTF-8.' }]);
  const rooted = rootKey !== undefined && document.has(rootKey);
  const result = schema.safeParse(rooted && isObject(content) ? unrooted(content, rootKey) : content);
  if (result.success) return result.data;
  return fail(
    problemsOf(schema, result.error).map(({ path: keys, message }) => {
      const under = rooted && document.hasIn([rootKey, keys[0]]) ? [rootKey, ...keys] : keys;
      return { offset: offsetOf(document.contents, under), message };
    }),
  );
}

function expansionProblem(cause: unknown): string {
  // An alias inside its own anchor overflows the stack.
  if (cause instanceof RangeError || messageOf(cause).includes('Excessive alias')) return 'Its aliases expand too far.';
  return `${messageOf(cause)}. Quote a value that starts with "*".`;
}

function unrooted({ ...content }: Record<string, unknown>, rootKey: string): unknown {
  const root = content[rootKey] ?? {};
  delete content[rootKey];
  return isObject(root) ? { ...content, ...root } : root;
}

/** Where the deepest key of the path that exists is written. */
function offsetOf(node: unknown, [key, ...rest]: PropertyKey[], fallback = 0): number {
  const { isMap, isNode, isScalar, isSeq } = yaml();
  const startOf = (found: unknown): number => (isNode(found) ? found.range?.[0] : undefined) ?? fallback;
  if (key === undefined) return fallback;
  if (isSeq(node)) return offsetOf(node.items[Number(key)], rest, startOf(node.items[Number(key)]));
  const pair = isMap(node) && node.items.find((item) => isScalar(item.key) && String(item.key.value) === key);
  return pair ? offsetOf(pair.value, rest, startOf(pair.key)) : fallback;
}
