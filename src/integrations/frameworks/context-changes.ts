import { isDeepStrictEqual } from 'node:util';
import { isReference } from './members.js';

export type Changes = Record<string, unknown>;

/** What a body may do to the framework's context, such as setting session state, and how a replay does it again. */
export type ContextChanges = {
  /** Called before the body, with its arguments. What it returns is called after, and gives the changes. */
  watch(args: unknown[]): () => Changes;
  apply(args: unknown[], changes: Changes): unknown;
};

/** What a step holds as its result if the body changed the context. */
type Packed = { result: unknown; context_changes: Changes };

/** Runs `body` through `step`, so that the step holds the changes too. If the step skips the body, they are applied. */
export function keepingChanges(
  context: ContextChanges,
  args: unknown[],
  body: () => unknown,
  step: (body: () => unknown) => unknown,
): unknown {
  let ran = false;
  const outcome = step(() => {
    ran = true;
    const read = context.watch(args);
    return mapResult(body(), (result) => {
      const changes = read();
      return Object.keys(changes).length > 0 ? ({ result, context_changes: changes } satisfies Packed) : result;
    });
  });
  return mapResult(outcome, (value) => {
    if (!isPacked(value)) return value;
    const applied = ran ? undefined : context.apply(args, value.context_changes);
    return applied instanceof Promise ? applied.then(() => value.result) : value.result;
  });
}

/** Maps what a function returns, what its promise gives, or what its generator ends with. */
export function mapResult(outcome: unknown, map: (result: unknown) => unknown): unknown {
  if (outcome instanceof Promise) return outcome.then(map);
  if (!isAsyncGenerator(outcome)) return map(outcome);
  return (async function* () {
    return map(yield* outcome);
  })();
}

/** The fields that differ. One that is gone is `undefined`. */
export function changedFields(before: unknown, after: unknown): Changes {
  const [old, now]: Changes[] = [Object(before), Object(after)];
  const keys = Object.keys({ ...old, ...now }).filter((key) => !isDeepStrictEqual(old?.[key], now?.[key]));
  return Object.fromEntries(keys.map((key) => [key, now?.[key]]));
}

function isPacked(value: unknown): value is Packed {
  return isReference(value) && 'context_changes' in value && 'result' in value;
}

function isAsyncGenerator(value: unknown): value is AsyncGenerator {
  return Object.prototype.toString.call(value) === '[object AsyncGenerator]';
}
