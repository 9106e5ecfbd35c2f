import { Readable } from 'node:stream';
import { isObject, type Json } from '../trajectory/json.js';
import type { Observation } from '../trajectory/run.js';
import type { ActiveRun, Ending } from './active-run.js';
import { Yielded } from './describe-response.js';
import { outside, within } from './scope.js';
import { isAsyncIterable, isThenable, type OpenStream, openStream, type Puller } from './streams.js';
import type { Source } from './world.js';

/** Given the agent's streamed output where no caller will read it: in `record()` and in a replay. */
export type Reader = (puller: Puller) => void;

const PLACE = 'the output of the run';

function source(id: string): Source {
  return { id, recorded: id, closed: false };
}

/** Runs the agent and ends the run with its outcome. If that is a stream, the run lasts until the stream ends. */
export function runToEnd(run: ActiveRun, invoke: () => unknown, reader?: Reader): unknown {
  let result: unknown;
  try {
    result = within(run.scope, () => {
      const value = invoke();
      return isThenable(value) ? Promise.resolve(value) : value;
    });
  } catch (error) {
    run.end(failure(run, error));
    throw error;
  }
  if (!(result instanceof Promise)) {
    const streamed = handOver(run, result, reader);
    if (!streamed) run.end(success(run, result));
    return streamed ? streamed.value : result;
  }
  return result.then(
    (value) => {
      const streamed = handOver(run, value, reader);
      return streamed ? streamed.value : endInTurn(run, success(run, value)).then(() => value);
    },
    (error) => endInTurn(run, failure(run, error)).then(() => Promise.reject(error)),
  );
}

function stored(run: ActiveRun, key: 'output' | 'error', value: () => Json): Json | undefined {
  return run.guard(() => run.world.align(value(), run.world.ending(key)));
}

export function success(run: ActiveRun, value: unknown): Ending {
  return { status: 'success', output: stored(run, 'output', () => run.store(value, 'agent', PLACE)) };
}

export function failure(run: ActiveRun, error: unknown): Ending {
  return { status: 'failure', error: stored(run, 'error', () => run.store(error, 'agent', PLACE)) };
}

/** The end takes a turn of its own, so that a call which the agent started without awaiting it is still seen. */
export function endInTurn(run: ActiveRun, ending: Ending): Promise<void> {
  if (!run.ended) run.post(source('end'), () => run.end(ending));
  return run.done;
}

/** What the caller gets in place of a streamed output; `undefined` for any other value. */
function handOver(run: ActiveRun, value: unknown, reader: Reader | undefined): { value: unknown } | undefined {
  if (typeof value !== 'object' || value === null || run.ended) return undefined;
  return run.guard(() => {
    if (followSelfDriven(run, value)) return { value };
    const stream = openStream(value);
    if (stream) return { value: follow(run, stream, (output) => output, reader) };
    return followField(run, value, reader);
  });
}

/** `{ stream, sources }` is a streamed output too. */
function followField(run: ActiveRun, value: object, reader: Reader | undefined): { value: unknown } | undefined {
  if (Object.getPrototypeOf(value) !== Object.prototype) return undefined;
  for (const [key, { value: field }] of Object.entries(Object.getOwnPropertyDescriptors(value))) {
    const stream = openStream(field);
    if (!stream) continue;
    const rest = run.store({ ...value, [key]: null }, 'agent', PLACE);
    const embed = (output: Json): Json => (isObject(rest) ? { ...rest, [key]: output } : output);
    return { value: { ...value, [key]: follow(run, stream, embed, reader) } };
  }
  return undefined;
}

/** Each read by the caller is an outside event, since its timing decides how far the agent gets. */
function follow(
  run: ActiveRun,
  stream: OpenStream,
  embed: (output: Json) => Json,
  reader: Reader | undefined,
): unknown {
  const yielded = new Yielded(run, stream.kind, stream.head, PLACE);
  const output = (ending: Observation): Json | undefined =>
    stored(run, 'output', () => embed({ ...yielded.describe('agent').observation, ...ending } as Json)); // An observation is JSON.
  let over = false;
  const end = async (ending: () => Ending): Promise<void> => {
    if (over) return;
    over = true;
    await endInTurn(run, ending());
  };
  const inTurn = <T>(id: string, work: () => Promise<T>): Promise<T> =>
    over ? work() : new Promise((resolve) => run.post(source(id), () => resolve(within(run.scope, work))));
  const puller: Puller = {
    async next(sent) {
      try {
        const result = await inTurn('pull', () => stream.puller.next(sent));
        const returned = (): Observation =>
          result.value === undefined ? {} : { result: run.store(result.value, 'agent', PLACE) };
        if (result.done) await end(() => ({ status: 'success', output: output(returned()) }));
        else if (!over) yielded.add(result.value);
        return result;
      } catch (error) {
        await end(() => ({ ...failure(run, error), output: output({}) }));
        throw error;
      }
    },
    cancel: (reason) =>
      inTurn('cancel', async () => {
        const cancelled = end.bind(null, () => ({ status: 'success', output: output({ ended: 'cancelled' }) }));
        await stream.puller.cancel(reason).finally(cancelled);
      }),
  };
  const rebuilt = stream.rebuild(puller);
  // Nobody can read a response that has no body.
  if (reader || (rebuilt instanceof Response && rebuilt.body === null)) (reader ?? drain)(puller);
  return rebuilt;
}

export function drain(puller: Puller, most = Number.POSITIVE_INFINITY): void {
  const read = async (): Promise<void> => {
    for (let count = 0; count < most && !(await puller.next()).done; count++);
  };
  // A failure is the run's error by now.
  outside(read).catch(() => {});
}

/** SDK results that go on working whether or not they are read. They are handed over untouched. */
function followSelfDriven(run: ActiveRun, value: object): boolean {
  const conclude = (work: () => Promise<unknown>): true => {
    within(run.scope, work).then(
      (output) => endInTurn(run, success(run, output)),
      (error) => endInTurn(run, failure(run, error)),
    );
    return true;
  };
  // The AI SDK's `streamText`. Each read of `textStream` is a branch of its own.
  if ('consumeStream' in value && 'textStream' in value) {
    return conclude(async () => {
      let text = '';
      for await (const piece of value.textStream as AsyncIterable<string>) text += piece;
      return { stream: 'text', text };
    });
  }
  if (!isAsyncIterable(value) || value instanceof Readable) return false;
  // The OpenAI Agents SDK's streamed result.
  if ('completed' in value && isThenable(value.completed)) {
    const { completed } = value;
    return conclude(async () => {
      await completed;
      return { stream: 'events', result: Reflect.get(value, 'finalOutput') };
    });
  }
  // A model SDK's own stream: the run lasts as long as its calls do.
  return 'controller' in value && conclude(() => whenIdle(run).then(() => ({ stream: 'events' })));
}

/** Resolves after a turn in which no step is open. */
export function whenIdle(run: ActiveRun): Promise<void> {
  return new Promise((resolve) => {
    const check = (): void => run.post(source('idle'), () => run.open.size === 0 && resolve());
    run.onStepFinished = check;
    check();
  });
}
